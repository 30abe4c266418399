//! The metrics log: a CSV file that always holds every finished epoch.

use crate::checkpoint::Epoch;
use ictus_data::{Result, files};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// One member's cross-entropy a frame, and its scores, epoch by epoch.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Losses {
    /// The member's number.
    pub member: usize,
    /// On the augmented training data.
    pub training: Vec<f32>,
    /// On the member's held-out recordings.
    pub validation: Vec<f32>,
    /// The F-measure of the beats of those recordings, from 0 to 1. It is NaN where they have none.
    pub beat_f: Vec<f32>,
    /// The same for their downbeats.
    pub downbeat_f: Vec<f32>,
}

pub struct Log {
    path: PathBuf,
    members: RefCell<BTreeMap<usize, Vec<Epoch>>>,
}

impl Log {
    pub fn new(path: PathBuf) -> Self {
        Self { path, members: RefCell::default() }
    }

    pub fn record(&self, member: usize, history: &[Epoch]) -> Result<()> {
        self.members.borrow_mut().insert(member, history.to_vec());
        self.write()
    }

    fn write(&self) -> Result<()> {
        let mut text = String::from("member,epoch,training_loss,validation_loss,beat_f,downbeat_f\n");
        for (member, history) in self.members.borrow().iter() {
            for (number, epoch) in (1..).zip(history) {
                let [beat_f, downbeat_f] = [epoch.beat_f, epoch.downbeat_f]
                    .map(|score| score.map_or(String::new(), |score| score.to_string()));
                text += &format!(
                    "{member},{number},{},{},{beat_f},{downbeat_f}\n",
                    epoch.training_loss, epoch.validation_loss
                );
            }
        }
        files::write_atomic(&self.path, text.as_bytes())
    }

    pub fn losses(&self) -> Vec<Losses> {
        let mut losses = Vec::new();
        for (&member, history) in self.members.borrow().iter() {
            losses.push(Losses {
                member,
                training: history.iter().map(|epoch| epoch.training_loss).collect(),
                validation: history.iter().map(|epoch| epoch.validation_loss).collect(),
                beat_f: history.iter().map(|epoch| epoch.beat_f.unwrap_or(f32::NAN)).collect(),
                downbeat_f: history.iter().map(|epoch| epoch.downbeat_f.unwrap_or(f32::NAN)).collect(),
            });
        }
        losses
    }
}
