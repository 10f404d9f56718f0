//! MPI's lifetime, and collective calls that cannot hang.
//!
//! Before each collective call the ranks *meet*, and compare what they are about to do. A rank that has failed or has
//! finished comes to the same meetings, so the others learn of it where they would otherwise wait for ever.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use mpi::{Count, Threading};

use super::petsc;
use crate::{RankError, Result};

/// How long a rank on which PETSc has failed waits for the others to come out of it.
const PATIENCE: Duration = Duration::from_secs(10);

thread_local! {
    static CURRENT: RefCell<Option<Rc<Session>>> = const { RefCell::new(None) };
}

pub(super) struct Session {
    world: SimpleCommunicator,
    /// Ends MPI when it is dropped, so it comes last.
    _universe: Universe,
}

/// What brings a rank to a meeting.
#[derive(Clone, Copy, Hash)]
enum Errand<'a> {
    Wants(&'a str),
    Failed(&'a str),
    /// With the error of its program, if any.
    Finished(Option<&'a str>),
}

impl<'a> Errand<'a> {
    fn to_text(self) -> String {
        match self {
            Self::Wants(purpose) => format!("w{purpose}"),
            Self::Failed(message) => format!("f{message}"),
            Self::Finished(Some(message)) => format!("e{message}"),
            Self::Finished(None) => "d".to_owned(),
        }
    }

    fn from_text(text: &'a str) -> Self {
        match text.split_at(1) {
            ("w", purpose) => Self::Wants(purpose),
            ("f", message) => Self::Failed(message),
            ("e", message) => Self::Finished(Some(message)),
            _ => Self::Finished(None),
        }
    }
}

/// The failure of the lowest rank that has one.
fn first_failure(errands: &[Errand]) -> Option<RankError> {
    errands.iter().enumerate().find_map(|(rank, errand)| match *errand {
        Errand::Failed(message) | Errand::Finished(Some(message)) => {
            Some(RankError::Failed { rank, message: message.to_owned() })
        }
        _ => None,
    })
}

fn out_of_step(errands: &[Errand]) -> RankError {
    let place = |rank: usize| match errands[rank] {
        Errand::Wants(purpose) => format!("is about to {purpose}"),
        _ => "has finished".to_owned(),
    };
    let other = (0..errands.len()).find(|&rank| place(rank) != place(0)).unwrap_or(0);
    RankError::OutOfStep { places: format!("rank 0 {}, but rank {other} {}", place(0), place(other)) }
}

fn to_count(len: usize) -> Count {
    Count::try_from(len).expect("a rank exchanges less than 2 GB with its neighbours at a time")
}

/// Where each of consecutive lists starts, and where the last one ends.
fn offsets(counts: &[Count]) -> Vec<Count> {
    let mut offsets = vec![0];
    counts.iter().for_each(|&count| offsets.push(to_count(offsets[offsets.len() - 1] as usize + count as usize)));
    offsets
}

impl Session {
    pub fn start() -> Result<Rc<Self>, RankError> {
        // The threads of assembly never call MPI.
        let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
            return Err(RankError::Unavailable { reason: "a process can start it only once" });
        };
        let session = Rc::new(Self { world: universe.world().duplicate(), _universe: universe });
        CURRENT.set(Some(session.clone()));
        Ok(session)
    }

    pub fn start_petsc(&self) -> Result<()> {
        self.in_petsc("start PETSc", petsc::initialise)
    }

    pub fn current() -> Result<Rc<Self>, RankError> {
        let reason = "a distributed mesh works only inside `distributed::run`, on the thread that called it";
        CURRENT.with_borrow(Clone::clone).ok_or(RankError::Unavailable { reason })
    }

    /// Attends meetings until all ranks have finished, and tells whether any other has failed.
    pub fn end(self: Rc<Self>, failure: Option<String>) -> Result<()> {
        let failure = loop {
            let Some(texts) = self.compare(Errand::Finished(failure.as_deref())) else { break None };
            let errands: Vec<_> = texts.iter().map(|text| Errand::from_text(text)).collect();
            if errands.iter().all(|errand| matches!(errand, Errand::Finished(_))) {
                break first_failure(&errands);
            }
        };
        let finalised = petsc::finalise();
        CURRENT.take();
        failure.map_or(Ok(finalised?), |failure| Err(failure.into()))
    }

    pub fn abort(&self) -> ! {
        self.world.abort(1)
    }

    pub fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    pub fn count(&self) -> usize {
        self.world.size() as usize
    }

    /// The errands of all ranks, unless they are the same. As a rule they are, and then this is one small reduction.
    fn compare(&self, errand: Errand) -> Option<Vec<String>> {
        let mut hasher = DefaultHasher::new();
        errand.hash(&mut hasher);
        let mut highest = [0i64; 3];
        // The highest code and the highest negative give the lowest too.
        let code = (hasher.finish() / 2) as i64;
        let mine = [code, -code, i64::from(petsc::abandoned().contains(&1))];
        self.world.all_reduce_into(&mine[..], &mut highest[..], SystemOperation::max());
        if highest[0] == -highest[1] {
            if highest[2] == 1 {
                self.free_abandoned_solvers();
            }
            return None;
        }
        let text = errand.to_text();
        let lists = self.all_to_all(&vec![text.as_bytes(); self.count()]);
        Some(lists.iter().map(|bytes| String::from_utf8_lossy(bytes).into_owned()).collect())
    }

    /// Freeing a solver is collective, but a rank may drop one alone, on its way out with an error.
    fn free_abandoned_solvers(&self) {
        let here = petsc::abandoned();
        let mut everywhere = here.clone();
        self.world.all_reduce_into(&here[..], &mut everywhere[..], SystemOperation::min());
        if let Err(error) = petsc::free(&everywhere) {
            self.abort_with(&error);
        }
    }

    fn abort_with(&self, error: &dyn std::fmt::Display) -> ! {
        eprintln!("error: on rank {}: {error}", self.rank());
        self.abort()
    }

    fn meet(&self, errand: Errand) -> Result<(), RankError> {
        let Some(texts) = self.compare(errand) else { return Ok(()) };
        let errands: Vec<_> = texts.iter().map(|text| Errand::from_text(text)).collect();
        Err(first_failure(&errands).unwrap_or_else(|| out_of_step(&errands)))
    }

    pub fn agree(&self, failure: Option<String>) -> Result<(), RankError> {
        self.meet(failure.as_deref().map_or(Errand::Wants("check for errors"), Errand::Failed))
    }

    pub fn broadcast(&self, purpose: &str, values: &mut [u32]) -> Result<(), RankError> {
        self.meet(Errand::Wants(purpose))?;
        self.world.process_at_rank(0).broadcast_into(values);
        Ok(())
    }

    pub fn gather(&self, purpose: &str, mine: &[u8]) -> Result<Vec<u8>, RankError> {
        self.meet(Errand::Wants(&format!("{purpose} (with {} bytes)", mine.len())))?;
        let mut all = vec![0; mine.len() * self.count()];
        self.world.all_gather_into(mine, &mut all[..]);
        Ok(all)
    }

    pub fn exchange(&self, purpose: &str, outgoing: &[&[u8]]) -> Result<Vec<Vec<u8>>, RankError> {
        self.meet(Errand::Wants(purpose))?;
        Ok(self.all_to_all(outgoing))
    }

    fn all_to_all(&self, outgoing: &[&[u8]]) -> Vec<Vec<u8>> {
        let sent: Vec<_> = outgoing.iter().map(|bytes| to_count(bytes.len())).collect();
        let mut received = vec![0; sent.len()];
        self.world.all_to_all_into(&sent[..], &mut received[..]);
        let (from, to) = (offsets(&sent), offsets(&received));
        // One byte more, as the address of an empty vector is what Open MPI takes for `MPI_IN_PLACE`.
        let outgoing = [outgoing, &[&[0]]].concat().concat();
        let mut incoming = vec![0u8; to[sent.len()] as usize + 1];
        self.world.all_to_all_varcount_into(
            &Partition::new(&outgoing[..], &sent[..], &from[..sent.len()]),
            &mut PartitionMut::new(&mut incoming[..], &received[..], &to[..sent.len()]),
        );
        to.windows(2).map(|ends| incoming[ends[0] as usize..ends[1] as usize].to_vec()).collect()
    }

    /// Makes collective calls of PETSc.
    ///
    /// If one fails on some ranks only, the rest may be left waiting inside it, where nothing but an abort ends them.
    pub fn in_petsc<T>(&self, purpose: &str, calls: impl FnOnce() -> Result<T, petsc::PetscError>) -> Result<T> {
        self.meet(Errand::Wants(purpose))?;
        let result = calls();
        let (mut barrier, clock) = (self.world.immediate_barrier(), Instant::now());
        match &result {
            Ok(_) => barrier.wait_without_status(),
            Err(error) => {
                while let Err(pending) = barrier.test() {
                    if clock.elapsed() > PATIENCE {
                        self.abort_with(error);
                    }
                    std::thread::sleep(Duration::from_millis(1));
                    barrier = pending;
                }
            }
        }
        Ok(result?)
    }
}
