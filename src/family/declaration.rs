//! The one place where a family names itself and its options.

/// Declares a family's builder. Each option's field, method, text form, help and error follow from its entry:
///
/// | Entry | Text form | Method |
/// |---|---|---|
/// | `flag tse_tsui;` | `tse-tsui` | `tse_tsui()` |
/// | `value p: usize = 1;` | `p=2` | `p(2)` |
/// | `optional target: Target { "auto" => None };` | `target=shrunk`, `target=auto` | `target(Target::Shrunk)` |
/// | `choice search: bool { "near" => false, "wide" wide_search => true };` | `search=wide` | `wide_search()` |
/// | `form span: Span { "full" => Span::Full, "scalar" scalar => Span::Scalar };` | `scalar` | `scalar()` |
///
/// Without `=`, the default is the first word. `with margins` adds the options of the margins, and `, mean Zero`
/// after the state changes the default mean.
macro_rules! model {
    (
        $(#[$doc:meta])*
        pub struct $model:ident as $name:literal $(with $margins:ident)?, state $state:ty as $key:literal
        $(, mean $mean:ident)? {$(
            $(#[$about:meta])*
            $kind:ident $field:ident $(: $type:ty $({ $($words:tt)+ })? $(= $default:expr)?)?;
        )+}
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $model {
            $($field: $crate::family::option!(type $kind $($type)?),)+
            options: $crate::family::Options,
        }

        impl Default for $model {
            fn default() -> Self {
                Self::new()
            }
        }

        impl $model {
            #[doc = concat!("With every option at its default: `", $name, "`.")]
            pub fn new() -> Self {
                Self {
                    $($field: $crate::family::option!(default $($(= $default;)? $({ $($words)+ })?)?),)+
                    options: $crate::family::Options { $(mean: $crate::family::Mean::$mean,)? ..Default::default() },
                }
            }

            $(
                $crate::family::option!(method $kind $(#[$about])* $field $($type)?);
                $crate::family::option!(methods $field $($($($words)+)?)?);
            )+

            $crate::builder::setters! {
                /// What is taken off the returns. The default is their sample mean, but for `multiscale`.
                mean(mean: $crate::family::Mean) => options.mean = mean;
                /// The lags of a mean that is an autoregression. The default is 1.
                mean_p(lags: usize) => options.mean_p = lags;
                /// The moving-average terms of an ARMA mean. The default is 1.
                mean_q(lags: usize) => options.mean_q = lags;
                /// How the mean is estimated. The default is least squares.
                mean_fit(method: $crate::family::MeanFit) => options.mean_fit = method;
                /// The distribution of the residuals. The default is the normal.
                distribution(distribution: $crate::family::Distribution) => options.distribution = distribution;
            }

            $($crate::family::option!($margins);)?
        }

        impl $crate::family::Declared for $model {
            fn name(&self) -> &'static str {
                $name
            }

            fn has_margins(&self) -> bool {
                !stringify!($($margins)?).is_empty()
            }

            fn settings(&mut self) -> Vec<$crate::family::setting::Setting<'_>> {
                vec![$($crate::family::option!(setting $kind self.$field $($($($words)+)?)?)),+]
            }

            fn options(&self) -> &$crate::family::Options {
                &self.options
            }

            fn options_mut(&mut self) -> &mut $crate::family::Options {
                &mut self.options
            }

            fn state_key(&self) -> &'static str {
                $key
            }

            fn read_state(&self, json: &str) -> serde_json::Result<$crate::family::State> {
                serde_json::from_str::<$state>(json).map($crate::family::State::new)
            }

            fn with_defaults(&self) -> Box<dyn $crate::family::Family> {
                Box::new(Self::new())
            }

            fn duplicate(&self) -> Box<dyn $crate::family::Family> {
                Box::new(self.clone())
            }

            fn equals(&self, other: &dyn std::any::Any) -> bool {
                other.downcast_ref() == Some(self)
            }
        }
    };
}
pub(crate) use model;

/// The parts of [`model!`] that depend on the kind of an option.
macro_rules! option {
    (type flag) => { bool };
    (type optional $type:ty) => { Option<$type> };
    (type $kind:ident $type:ty) => { $type };

    (default) => { Default::default() };
    (default = $default:expr; $($words:tt)?) => { $default };
    (default { $(#[$doc:meta])* $word:literal $($method:ident)? => $first:expr $(, $($rest:tt)*)? }) => { $first };

    (method flag $(#[$doc:meta])* $field:ident) => {
        $crate::family::option!(set $(#[$doc])* $field() $field = true);
    };
    (method value $(#[$doc:meta])* $field:ident $type:ty) => {
        $crate::family::option!(set $(#[$doc])* $field($field: $type) $field = $field);
    };
    (method optional $(#[$doc:meta])* $field:ident $type:ty) => {
        $crate::family::option!(set $(#[$doc])* $field($field: $type) $field = Some($field));
    };
    (method $named_by_words:ident $field:ident $type:ty) => {};
    (methods $field:ident $($(#[$doc:meta])* $word:literal $($method:ident)? => $value:expr),* $(,)?) => {
        $($crate::family::option!(set $(#[$doc])* $($method())? $field = $value);)*
    };
    (set $field:ident = $value:expr) => {};
    (set $(#[$doc:meta])* $method:ident($($argument:tt)*) $field:ident = $value:expr) => {
        $(#[$doc])*
        pub fn $method(mut self, $($argument)*) -> Self {
            self.$field = $value;
            $crate::family::Family::imply(&mut self);
            self
        }
    };

    (setting $kind:ident $model:ident.$field:ident $($(#[$doc:meta])* $word:literal $($method:ident)? => $value:expr),* $(,)?) => {
        $crate::family::setting::Setting::$kind(stringify!($field), &mut $model.$field, vec![$(($word, $value)),*])
    };

    (margins) => {
        /// The model for the variance of each series or factor. The default is GARCH(1,1).
        pub fn margins(mut self, margin: impl Into<$crate::volatility::Margin>) -> Self {
            self.options.margins.all = margin.into();
            self
        }

        /// Another model for one series, or for one factor (`F1`, `F2` and so on).
        pub fn margin_for(mut self, name: &str, margin: impl Into<$crate::volatility::Margin>) -> Self {
            self.options.margins.by_name.insert(name.to_owned(), margin.into());
            self
        }
    };
}
pub(crate) use option;
