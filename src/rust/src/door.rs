//! The door: turns the list that R passes into a typed request, and the outcome into a list.
//!
//! R has checked the user's input, so a request that does not fit its type is a
//! bug in ppgof. It is reported with the path of the field at fault.

pub use crate::host::Numbers;
use extendr_api::prelude::{list, List, Robj};
use extendr_api::{Attributes, Conversions, Rinternals};
use ppgof_core::runtime::{interrupt, notice, simd, threads::Threads, tuned};

use std::panic::{catch_unwind, AssertUnwindSafe};

/// A field that is unknown, missing or of the wrong type.
pub struct Fault {
    path: String,
    problem: String,
}

pub type Read<T> = Result<T, Fault>;

impl Fault {
    pub fn new(problem: impl Into<String>) -> Self {
        Self { path: String::new(), problem: problem.into() }
    }

    fn within(self, name: &str) -> Self {
        Self { path: format!("${name}{}", self.path), ..self }
    }
}

/// A type that can be read from an R value.
pub trait FromR: Sized {
    fn from_r(value: &Robj) -> Read<Self>;
}

fn expect<T>(value: Option<T>, kind: &str) -> Read<T> {
    value.ok_or_else(|| Fault::new(format!("must be {kind}")))
}

/// The entries of a named list that have not been read yet.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(value: &Robj) -> Read<Self> {
        let list = expect(value.as_list(), "a list")?;
        let names = expect(list.names(), "a list with names")?;
        Ok(Self(names.zip(list.values()).collect()))
    }

    pub fn take<T: FromR>(&mut self, name: &str) -> Read<T> {
        let position = self.0.iter().position(|field| field.0 == name);
        let value =
            position.map(|k| self.0.swap_remove(k).1).ok_or_else(|| Fault::new("is missing"));
        value.and_then(|value| T::from_r(&value)).map_err(|fault| fault.within(name))
    }

    pub fn finish(self) -> Read<()> {
        self.0.first().map_or(Ok(()), |field| Err(Fault::new("is unknown").within(field.0)))
    }
}

/// Defines a struct that is read from a list with exactly its fields.
macro_rules! request {
    ($(#[$about:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $type:ty),* $(,)? }) => {
        $(#[$about])*
        pub struct $name { $($(#[$note])* pub $field: $type),* }

        impl $crate::door::FromR for $name {
            fn from_r(value: &extendr_api::Robj) -> $crate::door::Read<Self> {
                let mut fields = $crate::door::Fields::new(value)?;
                let read = Self { $($field: fields.take(stringify!($field))?),* };
                fields.finish().map(|()| read)
            }
        }
    };
}

/// Defines an enum that is read from a list whose `kind` names the variant.
macro_rules! choice {
    ($(#[$about:meta])* $name:ident {
        $($(#[$note:meta])* $kind:literal => $variant:ident $({ $($field:ident: $type:ty),* $(,)? })?),* $(,)?
    }) => {
        $(#[$about])*
        pub enum $name { $($(#[$note])* $variant $({ $($field: $type),* })?),* }

        impl $crate::door::FromR for $name {
            fn from_r(value: &extendr_api::Robj) -> $crate::door::Read<Self> {
                let mut fields = $crate::door::Fields::new(value)?;
                let read = match fields.take::<String>("kind")?.as_str() {
                    $($kind => Self::$variant $({ $($field: fields.take(stringify!($field))?),* })?,)*
                    other => return Err($crate::door::Fault::new(format!("has no kind {other:?}"))),
                };
                fields.finish().map(|()| read)
            }
        }
    };
}

/// Reads an enum without fields from a string.
macro_rules! named {
    ($type:ty { $($name:literal => $value:expr),* $(,)? }) => {
        impl $crate::door::FromR for $type {
            fn from_r(value: &extendr_api::Robj) -> $crate::door::Read<Self> {
                match <String as $crate::door::FromR>::from_r(value)?.as_str() {
                    $($name => Ok($value),)*
                    other => Err($crate::door::Fault::new(format!("cannot be {other:?}"))),
                }
            }
        }
    };
}

/// Exports functions of a request and the threads to R.
macro_rules! bindings {
    ($module:ident: $($binding:ident => $work:ident),* $(,)?) => {
        use extendr_api::prelude::{extendr, extendr_module};
        $(
            #[extendr]
            fn $binding(request: extendr_api::Robj, runtime: extendr_api::Robj) -> extendr_api::List {
                $crate::door::respond(&request, &runtime, $work)
            }
        )*
        extendr_module! { mod $module; $(fn $binding;)* }
    };
}

request! {
    Runtime { threads: usize, portable: bool, poll: Robj, scaled: Option<Scaled> }
}

request! { Scaled { name: String, factor: f64 } }

impl FromR for Robj {
    fn from_r(value: &Robj) -> Read<Self> {
        Ok(value.clone())
    }
}

/// Runs `work` and turns its result, error or panic into an R list.
pub fn respond<Request: FromR, Reply: Into<Robj>>(
    request: &Robj,
    runtime: &Robj,
    work: fn(Request, Threads) -> ppgof_core::Result<Reply>,
) -> List {
    let outcome = catch_unwind(AssertUnwindSafe(|| -> Read<_> {
        let runtime = Runtime::from_r(runtime)?;
        simd::set_portable(runtime.portable);
        tuned::scale(runtime.scaled.map(|scaled| (scaled.name, scaled.factor)));
        crate::host::POLL.set(Some(runtime.poll));
        let request = Request::from_r(request)?;
        Ok(interrupt::watching(crate::host::interrupted, || {
            work(request, Threads::new(runtime.threads))
        }))
    }));
    crate::host::POLL.set(None);
    let unconverged = notice::take_unconverged();
    match outcome {
        Ok(Ok(None)) => list!(interrupted = true),
        Ok(Ok(Some(Ok(value)))) => list!(value = value.into(), unconverged = unconverged),
        Ok(Ok(Some(Err(error)))) => list!(argument = error.argument, cause = error.cause),
        Ok(Err(fault)) => list!(cause = format!("request{} {}.", fault.path, fault.problem)),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            list!(cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown panic"))
        }
    }
}

/// A vector of R's positions, which start at one, read where R holds it.
pub struct Positions(Robj);

impl FromR for Positions {
    fn from_r(value: &Robj) -> Read<Self> {
        let valid = value.as_integer_slice().is_some_and(|all| all.iter().all(|&i| i > 0));
        expect(valid.then(|| Self(value.clone())), "a vector of positive integers")
    }
}

impl Positions {
    /// The positions counted from zero.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.0.as_integer_slice().unwrap_or_default().iter().map(|&i| i as u32 - 1)
    }

    pub fn to_vec(&self) -> Vec<u32> {
        self.iter().collect()
    }
}

impl FromR for Numbers {
    fn from_r(value: &Robj) -> Read<Self> {
        expect(Self::new(value), "a vector of doubles")
    }
}

impl FromR for f64 {
    fn from_r(value: &Robj) -> Read<Self> {
        expect(value.as_real().or(value.as_integer().map(f64::from)), "one number")
    }
}

impl FromR for usize {
    fn from_r(value: &Robj) -> Read<Self> {
        let whole = f64::from_r(value).ok().filter(|v| *v >= 0.0 && v.fract() == 0.0);
        expect(whole.map(|v| v as usize), "one whole number")
    }
}

impl FromR for bool {
    fn from_r(value: &Robj) -> Read<Self> {
        expect(value.as_bool(), "TRUE or FALSE")
    }
}

impl FromR for String {
    fn from_r(value: &Robj) -> Read<Self> {
        expect(value.as_str().map(str::to_owned), "one string")
    }
}

/// The field must still be there, as NULL, so that a misspelt name cannot pass for none.
impl<T: FromR> FromR for Option<T> {
    fn from_r(value: &Robj) -> Read<Self> {
        (!value.is_null()).then(|| T::from_r(value)).transpose()
    }
}

/// From a list, or from a short vector of numbers.
impl<T: FromR> FromR for Vec<T> {
    fn from_r(value: &Robj) -> Read<Self> {
        let items: Vec<Robj> = match (value.as_real_slice(), value.as_integer_slice()) {
            (Some(numbers), _) => numbers.iter().map(Robj::from).collect(),
            (_, Some(integers)) => integers.iter().map(Robj::from).collect(),
            _ => expect(value.as_list(), "a list")?.values().collect(),
        };
        items.iter().map(T::from_r).collect()
    }
}

impl<T: FromR, const N: usize> FromR for [T; N] {
    fn from_r(value: &Robj) -> Read<Self> {
        expect(Vec::from_r(value)?.try_into().ok(), &format!("of length {N}"))
    }
}
