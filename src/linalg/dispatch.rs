//! From generic code to code that is compiled in this crate.

/// Runs a closure-like body that is generic over a scalar from a copy compiled here, not in the user's crate.
///
/// `per_scalar!(S, |x: &[S]| -> f64 { norm(x) })` takes the variable `x` from its surroundings. With two scalars,
/// `(S, T)`, the second must be complex if the first is.
macro_rules! per_scalar {
    ($S:ident, $($function:tt)*) => {
        per_scalar!(@call [
            per_scalar!(@compile [$S = f64] $($function)*),
            per_scalar!(@compile [$S = $crate::Complex64] $($function)*)
        ] $($function)*)
    };
    (($S:ident, $T:ident), $($function:tt)*) => {
        per_scalar!(@call [
            per_scalar!(@compile [$S = f64, $T = f64] $($function)*),
            per_scalar!(@compile [$S = f64, $T = $crate::Complex64] $($function)*),
            per_scalar!(@compile [$S = $crate::Complex64, $T = $crate::Complex64] $($function)*)
        ] $($function)*)
    };
    (@compile [$($S:ident = $scalar:ty),*] |$($argument:ident: $type:ty),*| -> $output:ty $body:block) => {{
        $(type $S = $scalar;)*
        #[inline(never)]
        fn compiled($($argument: $type),*) -> $output $body
        compiled as fn($($type),*) -> $output
    }};
    (@call [$($copy:expr),*] |$($argument:ident: $type:ty),*| -> $output:ty $body:block) => {{
        let copies: &[&dyn std::any::Any] = &[$(&$copy),*];
        $crate::linalg::dispatch::choose::<fn($($type),*) -> $output>(copies)($($argument),*)
    }};
}
pub(crate) use per_scalar;

/// The one of `copies` that has type `F`.
#[inline(always)]
pub(crate) fn choose<F: Copy + 'static>(copies: &[&dyn std::any::Any]) -> F {
    *copies.iter().find_map(|copy| copy.downcast_ref()).expect("a complex matrix has no real result")
}
