//! The random choices of one example.

use ictus_data::Random;

pub struct Variation {
    /// Only an example that has a twin has this, and the twin has the same.
    pub shared: Option<Random>,
    pub own: Random,
}

impl Variation {
    /// For the choices that move the targets, in which twins must agree.
    pub fn shared(&mut self) -> &mut Random {
        self.shared.as_mut().unwrap_or(&mut self.own)
    }
}
