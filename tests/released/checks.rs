//! Checks that the compiler makes. None of them runs.

use std::panic::{RefUnwindSafe, UnwindSafe};

/// All the traits that a type has or loses by its private fields.
pub trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}

/// Compiles only if each type has the traits.
macro_rules! implement {
    ($($type:ty),+ => $($traits:tt)+) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// Compiles only if each function of the type or module takes all that these arguments can be, and
/// returns this type.
macro_rules! signatures {
    ($owner:ident: $(
        fn $name:ident $(<$($lifetime:lifetime),+>)? ($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;
    )+) => {
        #[allow(dead_code, reason = "compiling them is the check")]
        const _: () = {
            $(fn $name $(<$($lifetime),+>)? ($($argument: $type),*) $(-> $result)? {
                $owner::$name($($argument),*)
            })+
        };
    };
}

/// Compiles only if the struct or variant has these fields, of exactly these types.
macro_rules! fields {
    ($owner:ident $(::$variant:ident)? { $($field:ident: $type:ty),* $(,)? }) => {
        #[allow(irrefutable_let_patterns, reason = "a struct has no other variant")]
        const _: fn($owner) = |value| {
            if let $owner $(::$variant)? { $($field,)* .. } = value {
                $(let _: $type = $field;)*
            }
        };
    };
}
