//! The parts of a request, as the core's types. `R/requests.R` writes what this file reads.

use std::sync::Arc;

use coppice_core::fitting::{
    Contrast, ContrastSettings, Estimator, IntensityOnly, Method, Minimiser, PairLikelihood,
    PairSettings,
};
use coppice_core::geometry::{Frame, Mask, Point, Window};
use coppice_core::inference::Measure;
use coppice_core::models::{Family, Moment, Parameter, Process, Role};
use coppice_core::random::Streams;
use coppice_core::summaries::{Censoring, Combined, PairCorrection, Smoothing, Statistic, Summary};
use coppice_core::{Error, Result, Task};

use crate::value::{Value, damaged};

pub fn coordinates(spec: &Value) -> Result<Vec<Point>> {
    Ok(spec.numbers("x")?.iter().zip(spec.numbers("y")?).map(|(&x, &y)| Point::new(x, y)).collect())
}

pub fn window(request: &Value) -> Result<Arc<Window>> {
    let spec = request.get("window")?;
    let frame = Frame::new(spec.pair("xrange")?, spec.pair("yrange")?);
    let window = match spec.text("type")? {
        "rectangle" => Window::rectangle(frame),
        "polygonal" => {
            Window::polygon(spec.items("rings")?.map(coordinates).collect::<Result<_>>()?)
        }
        "mask" => Mask { frame, rows: spec.count("rows")?, inside: spec.flags("inside")?.into() }
            .to_window(),
        _ => Err(damaged("type")),
    };
    window.map(Arc::new)
}

pub fn points(request: &Value, window: &Window) -> Result<Vec<Point>> {
    let points = coordinates(request.get("points")?)?;
    match points.iter().filter(|&&p| !window.admits(p)).count() {
        0 => Ok(points),
        outside => Err(Error::input(format!(
            "{outside} of the points lie outside the window. Use `X[Window(X)]`, or a larger window."
        ))),
    }
}

pub fn streams(request: &Value) -> Result<Streams> {
    let [high, low] = request.pair("seed")?;
    Ok(Streams::new((high as u64) << 32 | low as u64))
}

pub fn family(spec: &Value) -> Result<Family> {
    let switches = spec.texts("switches")?;
    let fields = spec.texts("names")?.iter().zip(spec.texts("roles")?).zip(spec.numbers("values")?);
    let own = fields.map(|((name, role), &value)| {
        let role = match role.as_str() {
            "intensity" => Role::Intensity,
            "size" => Role::Size,
            "length" => Role::Length,
            "width" => Role::Width,
            "angle" => Role::Angle,
            // The approximate skew-t moments exist only below one.
            "skew" if spec.text("kind")? == "t" && switches.iter().any(|s| s == "approx") => {
                Role::Skew { most: 0.999 }
            }
            "skew" => Role::Skew { most: 50.0 },
            "spacing" => Role::Spacing { tied: switches.iter().any(|s| s == "tied") },
            "activity" => Role::Activity,
            "strength" => Role::Strength,
            "range" => Role::Range,
            "freedom" => Role::Freedom,
            "extension" => Role::Extension,
            _ => return Err(damaged("roles")),
        };
        let grid = spec.get("grids")?.numbers(name).unwrap_or_default().into();
        Ok(Parameter { name: name.clone(), role, grid, value: (!value.is_nan()).then_some(value) })
    });
    Ok(Family {
        kind: spec.text("kind")?.into(),
        switches: switches.into(),
        own: own.collect::<Result<_>>()?,
        parts: spec.items("parts")?.map(family).collect::<Result<_>>()?,
    })
}

pub fn moment(spec: &Value) -> Result<Moment> {
    match spec.text("statistic")? {
        "K" => Ok(Moment::K),
        "pcf" => Ok(Moment::Pcf),
        _ => Err(damaged("statistic")),
    }
}

fn statistic(spec: &Value) -> Result<Statistic> {
    let correction = spec.text("correction")?;
    let pairs = || match correction {
        "none" => Ok(PairCorrection::None),
        "border" => Ok(PairCorrection::Border),
        "translation" => Ok(PairCorrection::Translation),
        "isotropic" => Ok(PairCorrection::Isotropic),
        _ => Err(damaged("correction")),
    };
    let censoring = || match correction {
        "none" => Ok(Censoring::None),
        "border" => Ok(Censoring::Border),
        "km" => Ok(Censoring::KaplanMeier),
        _ => Err(damaged("correction")),
    };
    let pixel = || spec.pair("eps").map(|[x, y]| Point::new(x, y));
    Ok(match spec.text("statistic")? {
        "K" => Statistic::K(pairs()?),
        "L" => Statistic::L(pairs()?),
        "pcf" => {
            let half_width = spec.number("half_width")?;
            let divide_by_distance = spec.text("divisor")? == "d";
            Statistic::Pcf(pairs()?, Smoothing { half_width, divide_by_distance })
        }
        "Ksector" => Statistic::SectorK(spec.count("sectors")?),
        "pcf2d" => Statistic::PcfImage,
        "G" => Statistic::G(censoring()?),
        "F" => Statistic::F(censoring()?, pixel()?),
        "J" => Statistic::J(censoring()?, pixel()?),
        _ => return Err(damaged("statistic")),
    })
}

pub fn summary(spec: &Value, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Summary>> {
    statistic(spec)?.prepare(window, spec.numbers("r")?, task)
}

/// Several summaries as one.
pub fn summaries(request: &Value, window: &Arc<Window>, task: &Task) -> Result<Combined> {
    request
        .items("summaries")?
        .map(|spec| summary(spec, window, task))
        .collect::<Result<_>>()
        .map(Combined)
}

pub fn measure(request: &Value) -> Result<Measure> {
    match request.text("type")? {
        "erl" => Ok(Measure::ExtremeRankLength),
        "area" => Ok(Measure::Area),
        "studentised" => Ok(Measure::Studentised),
        _ => Err(damaged("type")),
    }
}

pub fn contrast(spec: &Value, window: &Arc<Window>, task: &Task) -> Result<Contrast> {
    let summary = spec.get("summary")?;
    let settings = ContrastSettings {
        statistic: statistic(summary)?,
        radii: summary.numbers("r")?.into(),
        weights: spec.numbers("weights")?.into(),
        q: spec.number("q")?,
        p: spec.number("p")?,
    };
    Contrast::new(window, settings, task)
}

pub fn method(spec: &Value, window: &Arc<Window>, task: &Task) -> Result<Arc<dyn Method>> {
    Ok(match spec.text("method")? {
        "contrast" => Arc::new(contrast(spec, window, task)?),
        name @ ("composite" | "palm") => {
            let ([rmin, rmax], directional) = (spec.pair("range")?, spec.flag("directional")?);
            let weights = spec.numbers("weights")?.into();
            let settings = PairSettings { palm: name == "palm", directional, rmin, rmax, weights };
            Arc::new(PairLikelihood::new(window, settings, task)?)
        }
        _ => return Err(damaged("method")),
    })
}

pub fn minimiser(spec: &Value, window: &Arc<Window>, method: Arc<dyn Method>) -> Result<Minimiser> {
    let (family, start) = (family(spec.get("model")?)?, spec.numbers("start")?.into());
    Ok(Minimiser { family, window: window.clone(), method, start })
}

pub fn estimator(request: &Value, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Estimator>> {
    let spec = request.get("estimator")?;
    Ok(match spec.text("method")? {
        "likelihood" => {
            Box::new(IntensityOnly { family: family(spec.get("model")?)?, area: window.area() })
        }
        _ => Box::new(minimiser(spec, window, method(spec, window, task)?)?),
    })
}

pub fn process(request: &Value) -> Result<Arc<dyn Process>> {
    family(request.get("model")?)?.build_fixed()
}
