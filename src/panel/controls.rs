//! The widgets that edit the settings.

use std::time::Duration;

use bevy_egui::egui::{self, Ui};

use crate::{DepthCutSettings, Strategy};

pub(super) fn show_switch(ui: &mut Ui, settings: &mut DepthCutSettings) {
    let switch = egui::RichText::new("Exact transparency").strong();
    ui.checkbox(&mut settings.enabled, switch)
        .on_hover_text("Switch off to see what Bevy draws without the plugin.");
}

pub(super) fn show(ui: &mut Ui, settings: &mut DepthCutSettings) {
    ui.add_enabled_ui(settings.enabled, |ui| {
        egui::Grid::new("controls").num_columns(2).show(ui, |ui| {
            ui.label("Strategy");
            pick_strategy(ui, &mut settings.strategy);
            ui.end_row();

            ui.label("Budget")
                .on_hover_text("How long a frame waits for the exact order.");
            ui.horizontal(|ui| edit_budget(ui, &mut settings.budget));
            ui.end_row();

            ui.label("Painted")
                .on_hover_text("Scrub through the painting order, from the back to the front.");
            scrub(ui, &mut settings.scrub);
            ui.end_row();
        });
        ui.checkbox(&mut settings.sort_only, "Sort only")
            .on_hover_text("Sort all triangles by depth, and cut none.");
        ui.horizontal(|ui| {
            ui.checkbox(&mut settings.outline_cuts, "Outline cuts");
            ui.checkbox(&mut settings.color_by_rank, "Colour by rank")
                .on_hover_text("Blue is painted first, and red last.");
        });
    });
}

fn pick_strategy(ui: &mut Ui, chosen: &mut Strategy) {
    egui::ComboBox::from_id_salt("strategy")
        .selected_text(chosen.to_string())
        .show_ui(ui, |ui| {
            for &strategy in Strategy::ALL {
                ui.selectable_value(chosen, strategy, strategy.to_string());
            }
        });
}

fn edit_budget(ui: &mut Ui, budget: &mut Option<Duration>) {
    let mut waits = budget.is_none();
    if ui.checkbox(&mut waits, "Always wait").changed() {
        *budget = DepthCutSettings::default().budget.filter(|_| !waits);
    }
    if let Some(budget) = budget {
        let mut millis = budget.as_secs_f64() * 1e3;
        let field = egui::DragValue::new(&mut millis)
            .range(0.0..=1000.0)
            .clamp_existing_to_range(false)
            .speed(0.1)
            .max_decimals(1)
            .suffix(" ms");
        if ui.add(field).changed()
            && let Ok(edited) = Duration::try_from_secs_f64(millis / 1e3)
        {
            *budget = edited;
        }
    }
}

fn scrub(ui: &mut Ui, share: &mut f32) {
    let mut percent = *share * 100.0;
    ui.spacing_mut().slider_width = 140.0;
    let slider = egui::Slider::new(&mut percent, 0.0..=100.0)
        .clamping(egui::SliderClamping::Edits)
        .smart_aim(false)
        .max_decimals(1)
        .suffix("%");
    if ui.add(slider).changed() {
        *share = percent / 100.0;
    }
}
