//! Why the ranks cannot go on together.

/// Why a call on a distributed mesh, which all ranks make together, did not take place.
///
/// An error that all ranks meet alike keeps its own type.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RankError {
    /// Some ranks have failed. All ranks get this, with the error of the lowest of those.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    Failed {
        /// The rank, from 0.
        rank: usize,
        /// Its error.
        message: String,
    },
    /// The ranks have made different calls.
    #[error("the ranks are out of step: {places}; all must make the same calls in the same order")]
    #[non_exhaustive]
    OutOfStep {
        /// What two of them were about to do.
        places: String,
    },
    /// MPI does not run on this thread, or cannot be started.
    #[error("MPI is not available: {reason}")]
    #[non_exhaustive]
    Unavailable {
        /// Why not.
        reason: &'static str,
    },
}

/// An error that can hold a [`RankError`].
pub(crate) trait SharedError: From<RankError> {
    /// Whether it is one, so that the other ranks need not be told.
    fn is_known_to_all(&self) -> bool;
}
