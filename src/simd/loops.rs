//! Loops for kernels, as macros. A closure might not be inlined, and would then miss the wide instruction set.

/// `array!(fill; i < len => value)` is `std::array::from_fn` as a plain loop. The array starts as copies of `fill`.
macro_rules! array {
    ($fill:expr; $index:ident < $len:expr => $value:expr) => {{
        let mut items = [$fill; $len];
        let mut $index = 0;
        while $index < $len {
            items[$index] = $value;
            $index += 1;
        }
        items
    }};
}
pub(crate) use array;

/// `unrolled!(i in 0, 1, 2 => body)` writes `body` out for each index, so that its arrays can stay in registers.
macro_rules! unrolled {
    ($index:ident in $($value:literal),* => $body:expr) => {{$({
        let $index: usize = $value;
        $body;
    })*}};
}
pub(crate) use unrolled;
