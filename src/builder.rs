//! The methods of a builder, each of which sets one field.

/// Writes `pub fn method(self, arguments) -> Self` for each `method(arguments) => field = value;`.
macro_rules! setters {
    ($($(#[$doc:meta])* $method:ident($($argument:ident: $type:ty),*) => $($field:ident).+ = $value:expr;)+) => {$(
        $(#[$doc])*
        pub fn $method(mut self $(, $argument: $type)*) -> Self {
            self.$($field).+ = $value;
            self
        }
    )+};
}
pub(crate) use setters;
