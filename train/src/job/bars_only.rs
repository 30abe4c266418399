//! A job that trains only the bar network of a finished model.

use super::held_out::Trial;
use super::{Finished, Job, Trained, selected};
use crate::corpus::Track;
use crate::recipe::require;
use ictus_data::{Error, Result};
use ictus_model::{BarNetwork, Model, NetworkSettings};

/// The members that stay as they are when only `member` is trained, with room for it among them or after them.
pub(super) fn kept_beside(member: usize, init: &Model, network: &NetworkSettings) -> Result<Option<BarNetwork>> {
    let kept = init.bars.as_deref().map(BarNetwork::widened);
    let count = kept.as_ref().map_or(0, |kept| kept.members.len());
    require(member <= count, &format!("the next new member of this model's bar network is number {count}"))?;
    require(
        kept.as_ref().is_none_or(|kept| kept.network == *network),
        "a member of a bar network must have the width of the others",
    )?;
    Ok(kept)
}

impl Job<'_> {
    /// A new bar network for a model, or one member of it, from the tracks that have downbeats or no music.
    pub(super) fn train_bar_network<'t>(&'t self, init: &Model, tracks: &[&'t Track]) -> Result<Finished<'t>> {
        let tracks: Vec<&Track> = tracks.iter().copied().filter(|track| self.can_learn_from(track)).collect();
        if tracks.iter().all(|track| track.labels.times.is_empty()) {
            return Err(Error::invalid("the bar network learns from downbeats, and none of the labels have any"));
        }

        let network = &self.recipe.network;
        let empty = BarNetwork { network: network.clone(), members: Vec::new(), records: Vec::new() };
        let kept = self.options.member.map(|member| kept_beside(member, init, network)).transpose()?;
        let mut bars = kept.flatten().unwrap_or_else(|| empty.clone());
        let with_bars = |bars: BarNetwork| Model { bars: Some(bars.into()), ..init.clone() };
        let mut trials = Vec::new();
        for member in selected(self.options.member, self.options.member_count(self.init)) {
            let split = self.split(&tracks, member)?;
            let Trained { weights, record } = self.train_member(member, &split, None)?;
            let alone = BarNetwork { members: vec![weights.clone()], records: vec![record.clone()], ..empty.clone() };
            trials.push(Trial::sample(with_bars(alone), Some(init.clone()), &split.held_out));
            let replaced = member..bars.members.len().min(member + 1);
            bars.members.splice(replaced.clone(), [weights]);
            bars.records.splice(replaced, [record]);
        }
        let model = self.with_given_terms(with_bars(bars));
        if self.members_share_a_split() {
            trials = vec![Trial::whole(model.clone(), Some(init.clone()), self.split(&tracks, 0)?.held_out)];
        }
        Ok(Finished { model, trials })
    }
}
