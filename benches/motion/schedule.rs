//! Which frames of a run are measured, and which are judged.

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    WarmUp,
    /// Follows a judged frame, whose slow painting gave background work time that no game has.
    /// It counts only toward the slowest frame.
    Recovery,
    Measured,
    /// Measured, painted and compared with the ray-cast picture.
    Judged,
}

#[derive(Clone, Copy)]
pub struct Schedule {
    warm_up: usize,
    rounds: usize,
    /// Frames in a round.
    measured: usize,
    /// Frames between two rounds.
    recovery: usize,
    /// Whether the last frame of each round is judged.
    judges: bool,
}

impl Schedule {
    /// The first judged frame is one in which a chunk is edited, and each of the others comes two
    /// frames later after an edit.
    pub const JUDGED: Self = Self {
        warm_up: 130,
        rounds: 12,
        measured: 20,
        recovery: 12,
        judges: true,
    };

    /// For times alone, on scenes that are too large to paint.
    pub const BRIEF: Self = Self {
        warm_up: 30,
        rounds: 1,
        measured: 60,
        recovery: 0,
        judges: false,
    };

    /// One for each frame.
    pub fn roles(self) -> Vec<Role> {
        let mut round = vec![Role::Measured; self.measured];
        if self.judges {
            round[self.measured - 1] = Role::Judged;
        }
        let mut roles = vec![Role::WarmUp; self.warm_up];
        for number in 0..self.rounds {
            if number > 0 {
                roles.extend(std::iter::repeat_n(Role::Recovery, self.recovery));
            }
            roles.extend(&round);
        }
        roles
    }
}
