//! Choices read from bytes. Most are sensible, so that sequences get past the checks.

pub struct Dice<'b>(pub &'b [u8]);

const ODD_NUMBERS: [f64; 9] = [
    f64::NAN,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::MAX,
    -1e300,
    1e150,
    1e-300,
    5e-324,
    -1.0,
];

impl Dice<'_> {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0
            .split_off_first()
            .map_or(0, |&byte| byte as usize % limit)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// From 0 to `most`, or now and then a size that no array could have.
    pub fn size(&mut self, most: usize) -> i64 {
        match self.one_in(24) {
            true => self.pick(&[-1, i64::MIN, i64::MAX, 1 << 62]),
            false => self.below(most + 1) as i64,
        }
    }

    /// Quarters from `low` on, which tie often, and now and then something extreme.
    pub fn numbers(&mut self, len: usize, low: f64) -> Vec<f64> {
        let mut numbers: Vec<_> = (0..len)
            .map(|_| low + self.below(17) as f64 / 4.0)
            .collect();
        if len > 0 && self.one_in(6) {
            numbers[self.below(len)] = self.pick(&ODD_NUMBERS);
        }
        numbers
    }

    /// [`Self::numbers`] for an array with these dimensions, or null.
    pub fn array(&mut self, dimensions: &[i64], low: f64) -> Array {
        let len = dimensions.iter().map(|&size| plausible(size)).product();
        Array((!self.one_in(8)).then(|| self.numbers(len, low)))
    }
}

/// The library must refuse an absurd size before it reads anything.
pub fn plausible(size: i64) -> usize {
    if (0..1000).contains(&size) {
        size as usize
    } else {
        0
    }
}

pub struct Array(Option<Vec<f64>>);

impl Array {
    pub fn sorted(mut self) -> Self {
        self.0
            .iter_mut()
            .for_each(|numbers| numbers.sort_by(f64::total_cmp));
        self
    }

    pub fn pointer(&self) -> *const f64 {
        self.0.as_ref().map_or(std::ptr::null(), Vec::as_ptr)
    }
}
