//! Which queues there are, and the share of each.

use tidecache_core::Queue;

/// The queues of a [`MultiQueue`](crate::MultiQueue), each with its percentage of the capacity.
///
/// The default is Disposable 5, Normal 40, Index 5 and TTL 50, which lose entries in that order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quotas {
    /// From the first to lose entries to the last. Normal is always among them.
    percentages: Vec<(Queue, u8)>,
}

/// Why a list of quotas was rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QuotaError {
    /// The percentages add up to this, which is not 100.
    #[error("the quotas add up to {0}%, not 100%")]
    WrongTotal(u32),
    /// This queue is listed more than once.
    #[error("the queue `{}` is listed more than once", name(*.0))]
    Repeated(Queue),
    /// More than [`Quotas::MAX_QUEUES`] queues are listed.
    #[error("more than {} queues are listed", Quotas::MAX_QUEUES)]
    TooMany,
}

impl Quotas {
    /// How many queues may be listed.
    pub const MAX_QUEUES: usize = 128;

    /// Queues and their percentages, listed from the first to lose entries to the last.
    ///
    /// The entries of an unlisted queue go to [`Queue::Normal`]. If that is unlisted too, it has
    /// 0% and is the first to lose entries. If [`Queue::Ttl`] is unlisted, retentions are ignored.
    ///
    /// # Errors
    ///
    /// If the total is not 100, a queue is repeated, or there are too many.
    pub fn new(listed: impl IntoIterator<Item = (Queue, u8)>) -> Result<Self, QuotaError> {
        let mut quotas = Self { percentages: Vec::new() };
        for (queue, percent) in listed {
            if quotas.position(queue).is_some() {
                return Err(QuotaError::Repeated(queue));
            }
            if quotas.percentages.len() == Self::MAX_QUEUES {
                return Err(QuotaError::TooMany);
            }
            quotas.percentages.push((queue, percent));
        }
        let total = quotas.percentages.iter().map(|&(_, percent)| u32::from(percent)).sum();
        if total != 100 {
            return Err(QuotaError::WrongTotal(total));
        }
        if quotas.position(Queue::Normal).is_none() {
            quotas.percentages.insert(0, (Queue::Normal, 0));
        }
        Ok(quotas)
    }

    /// Each queue's quota at `capacity`, from the first to lose entries to the last.
    ///
    /// A quota is capacity × percent / 100, rounded down. Normal gets what the rounding leaves.
    pub fn at(&self, capacity: u64) -> impl Iterator<Item = (Queue, u64)> {
        let share = move |percent: u8| (u128::from(capacity) * u128::from(percent) / 100) as u64;
        let rounding = capacity - self.percentages.iter().map(|&(_, p)| share(p)).sum::<u64>();
        self.percentages.iter().map(move |&(queue, percent)| {
            (queue, share(percent) + if queue == Queue::Normal { rounding } else { 0 })
        })
    }

    pub(crate) fn queues(&self) -> impl Iterator<Item = Queue> {
        self.percentages.iter().map(|&(queue, _)| queue)
    }

    pub(crate) fn position(&self, queue: Queue) -> Option<usize> {
        self.queues().position(|listed| listed == queue)
    }
}

impl Default for Quotas {
    fn default() -> Self {
        use Queue::{Disposable, Index, Normal, Ttl};
        Self { percentages: vec![(Disposable, 5), (Normal, 40), (Index, 5), (Ttl, 50)] }
    }
}

/// A queue's name in figures and errors.
pub(crate) fn name(queue: Queue) -> String {
    match queue {
        Queue::Custom(number) => number.to_string(),
        named => format!("{named:?}").to_lowercase(),
    }
}
