//! The one place where processes meet. Without a callback, every operation is local.
//!
//! All processes must make the same calls in the same order, so a decision may rest only on values
//! that came through here.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::error::{Error, Fault, Reply};
use crate::vector;

/// How a reduction combines the values of all processes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Combine {
    /// Their sum.
    Sum,
    /// The largest.
    Max,
}

pub(crate) type ReduceCallback<'a> = Box<dyn FnMut(Combine, &mut [f64]) -> Reply + 'a>;

/// A clone is the same reduction, with the same count.
#[derive(Default, Clone)]
pub(crate) struct Reduction<'a>(Option<Rc<Channel<'a>>>);

struct Channel<'a> {
    callback: RefCell<ReduceCallback<'a>>,
    /// After a refusal the processes are out of step, so the callback is left alone.
    broken: Cell<bool>,
    calls: Cell<u64>,
}

impl<'a> Reduction<'a> {
    pub(crate) fn new(callback: Option<ReduceCallback<'a>>) -> Self {
        Self(callback.map(|callback| {
            Rc::new(Channel {
                callback: RefCell::new(callback),
                broken: Cell::new(false),
                calls: Cell::new(0),
            })
        }))
    }

    pub(crate) fn is_distributed(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn restart(&self) {
        if let Some(channel) = &self.0 {
            channel.broken.set(false);
            channel.calls.set(0);
        }
    }

    pub(crate) fn calls(&self) -> u64 {
        self.0.as_ref().map_or(0, |channel| channel.calls.get())
    }

    /// Combines `values` in place. A failure shows in the next call of [`Self::agree`].
    pub(crate) fn combine(&self, how: Combine, values: &mut [f64]) {
        if let Some(channel) = self.0.as_ref().filter(|channel| !channel.broken.get()) {
            channel.calls.set(channel.calls.get() + 1);
            (channel.broken).set(channel.callback.borrow_mut()(how, values).is_err());
        }
    }

    pub(crate) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.combine(Combine::Sum, &mut values);
        values
    }

    /// NaN counts as infinite, because a maximum over processes may drop it.
    pub(crate) fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut values = values.map(|value| if value.is_nan() { f64::INFINITY } else { value });
        self.combine(Combine::Max, &mut values);
        values
    }

    pub(crate) fn any(&self, condition: bool) -> bool {
        self.max([f64::from(condition)])[0] > 0.0
    }

    pub(crate) fn all(&self, condition: bool) -> bool {
        !self.any(!condition)
    }

    pub(crate) fn norm(&self, a: &[f64]) -> f64 {
        let local = vector::norm(a);
        if self.is_distributed() {
            self.sum([local * local])[0].sqrt()
        } else {
            local
        }
    }

    pub(crate) fn max_abs(&self, a: &[f64]) -> f64 {
        self.max([vector::max_abs(a)])[0]
    }

    /// Gives every process the gravest fault that any of them had.
    #[inline]
    pub(crate) fn agree<T>(&self, local: Result<T, Fault>) -> Result<T, Fault> {
        if self.is_distributed() {
            self.exchange_faults(local)
        } else {
            local
        }
    }

    /// The same where errors are all that can come. They fail on all processes if on one.
    #[inline]
    pub(crate) fn agree_on_error<T>(&self, local: Result<T, Error>) -> Result<T, Error> {
        if !self.is_distributed() {
            return local;
        }
        (self.exchange_faults(local.map_err(Fault::from))).map_err(Fault::into_error)
    }

    #[inline(never)]
    fn exchange_faults<T>(&self, local: Result<T, Fault>) -> Result<T, Fault> {
        let own = match &local {
            Ok(_) => 0.0,
            Err(Fault::Undefined(_)) => 1.0,
            Err(Fault::Late) => 2.0,
            Err(Fault::Stop) => 3.0,
            Err(Fault::Error(_)) => 4.0,
        };
        let [gravest] = self.max([own]);
        if self.0.as_ref().is_some_and(|channel| channel.broken.get()) {
            Err(Error::Evaluation("the reduction callback failed".into()).into())
        } else if gravest <= own {
            local
        } else if gravest == 1.0 {
            Err(Fault::Undefined("a callback on another process"))
        } else if gravest == 2.0 {
            Err(Fault::Late)
        } else if gravest == 3.0 {
            Err(Fault::Stop)
        } else {
            Err(Error::Evaluation("the solve failed on another process".into()).into())
        }
    }
}
