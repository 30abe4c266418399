//! What the default lattice does not learn. Each value is here because a score or a kind of music suffers without it.

/// All scores are natural logarithms.
pub struct HandSet {
    /// The scorer learned from rendered music, and is less often right on recordings than it expects. So a word earns this
    /// for agreeing with the first pass, which is worth a point of beat F.
    pub agreement_bonus: f32,
    /// For the same reason, this is added to the log odds of a downbeat. It is worth most of a point of downbeat F.
    pub downbeat_bonus: f32,
    /// A downbeat that is plainly absent says more than a weighted sum allows. Each unit below this value of the feature
    /// for the downbeat's share costs `absence_cost`. Without them, clear bars of seven come out as bars of three.
    pub absent_share: f32,
    pub absence_cost: f32,
    /// A beat may be this much lower than both its neighbours. Each unit beyond that takes `lack_cost` from its log odds of
    /// being a downbeat. Without them, a tempo that the user has doubled can get its bar lines between the true beats.
    pub usual_lack: f32,
    pub lack_cost: f32,
    /// The factor on the log odds of an odd bar or a new meter. A network's errors last for bars, so its evidence counts
    /// for less than it seems to. It is worth 1.5 points of downbeat F on whole songs.
    pub irregular_bar_weight: f32,
    /// A larger change of pace is a jump to another metrical level, and costs `level_jump_cost` more than the labels say.
    /// Without them, a half-time part halves the tempo.
    pub level_jump_pace: f32,
    pub level_jump_cost: f32,
    /// What each beat pays in bars of two, and of six. A bar of four also fits bars of two whenever its third beat is
    /// strong, and two bars of three fit one of six. So those meters must be clear all through a piece.
    pub cost_in_two: f32,
    pub cost_in_six: f32,
    /// The share of those costs that is left for a meter that the user has named.
    pub named_cost_share: f32,
}

pub const HAND_SET: HandSet = HandSet {
    agreement_bonus: 0.6,
    downbeat_bonus: 0.6,
    absent_share: -0.5,
    absence_cost: 2.0,
    usual_lack: 0.3,
    lack_cost: 20.0,
    irregular_bar_weight: 2.7,
    level_jump_pace: 0.45,
    level_jump_cost: 6.0,
    cost_in_two: 0.8,
    cost_in_six: 0.5,
    named_cost_share: 0.25,
};
