/// How far some long work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a few words.
    pub stage: &'static str,
    /// The steps done so far.
    pub done: usize,
    /// The steps in all. They need not be equally long.
    pub total: usize,
}
