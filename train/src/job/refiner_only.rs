//! A job that trains only the refiner of a finished model.

use super::held_out::Trial;
use super::{Finished, Job, Trained};
use crate::corpus::Track;
use ictus_data::{Result, simd};
use ictus_model::{Ensemble, Model, Refiner};

impl Job<'_> {
    pub(super) fn members_to_refine(&self, init: &Model) -> Ensemble {
        let mut model = init.unrefined(&self.features);
        if self.options.round_weights {
            model.round_weights();
        }
        Ensemble::new(&model.network, &model.members, simd::best())
    }

    /// A new refiner for a model.
    pub(super) fn train_refiner<'t>(&'t self, init: &Model, tracks: &[&'t Track]) -> Result<Finished<'t>> {
        let split = self.split(tracks, 0)?;
        let Trained { weights, record } = self.train_member(0, &split, None)?;
        let model = self.with_given_terms(Model {
            refiner: Some(Refiner { network: self.recipe.network.clone(), weights, record }),
            bars: init.bars.clone().filter(|_| self.options.keep_bar_network),
            ..init.unrefined(&self.features)
        });
        let trials = vec![Trial::whole(model.clone(), Some(init.clone()), split.held_out)];
        Ok(Finished { model, trials })
    }
}
