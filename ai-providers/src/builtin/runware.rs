//! Runware's `imageInference` task, in the shape that has all inputs at its root: `seedImage`,
//! `referenceImages`, `acePlusPlus`, `puLID`, `ipAdapters` and `controlNet`.

use futures::FutureExt;
use serde_json::{Value, json};

use super::{
    checks::refuse,
    checks::require,
    http::{Auth, Http},
    json::{items, with_extra, without_empty},
    pictures::picture,
};
use crate::{
    Error, Pending, Provider, Settings,
    image::{ACE_MODEL, Ace, ControlNet, Image, Images, IpAdapter, Pulid, Request},
};

const SIDE: u32 = 1024;
const REDUX: &str = "runware:105@1";

pub(super) struct Runware(Http);

impl Runware {
    pub(super) fn new(settings: Settings) -> Result<Self, Error> {
        Http::new(settings, Auth::Bearer, &[]).map(Self)
    }
}

impl Provider for Runware {
    fn draw<'a>(&'a self, request: &'a Request) -> Pending<'a, Images> {
        async move {
            check(request)?;
            let task = with_extra(task(request), &request.extra);
            let (answer, refusal) = match self.0.exchange("", &json!([task])).await {
                // Beside its errors it may have pictures, which are paid for.
                Err(Error::Refused(it)) => {
                    (serde_json::from_str(&it.body).unwrap_or_default(), Some(*it))
                }
                answer => (answer?, None),
            };
            let own = items(&answer["data"]).iter().filter(|it| it["taskUUID"] == task["taskUUID"]);
            let image = |made: &Value| {
                Ok(Image {
                    bytes: picture(made, ["imageBase64Data", "imageDataURI"])?,
                    seed: made["seed"].as_u64(),
                    cost: made["cost"].as_f64(),
                    revised_prompt: None,
                })
            };
            match (own.map(image).collect::<Result<Vec<_>, Error>>(), refusal) {
                (Ok(images), refusal) if !images.is_empty() => Ok(Images { images, refusal }),
                (_, Some(refusal)) => Err(refusal.into()),
                (Err(error), None) => Err(error),
                (Ok(_), None) => Err(Error::Malformed("it holds no picture for this task".into())),
            }
        }
        .boxed()
    }
}

fn check(request: &Request) -> Result<(), Error> {
    refuse([("quality", request.quality.is_some())])?;
    let prompt = request.prompt.chars().count();
    require((2..=3000).contains(&prompt), "the prompt must have 2 to 3000 characters")?;
    // Only FLUX's rule is known, and other makers' models have sizes of their own.
    let fits = |side: u32| (128..=2048).contains(&side) && side.is_multiple_of(64);
    require(
        !request.model.starts_with("runware:")
            || [request.width, request.height].into_iter().flatten().all(fits),
        "the width and the height must be multiples of 64, from 128 to 2048",
    )?;
    require(
        request.strength.is_none() || request.seed_image.is_some(),
        "a strength needs a seed image",
    )?;
    require(
        request.control_nets.iter().all(|control| !control.model.is_empty()),
        "a ControlNet needs its model",
    )?;
    let Some(ace) = &request.ace else { return Ok(()) };
    require(request.model == ACE_MODEL, &format!("ACE++ works only with the model {ACE_MODEL}"))?;
    require(
        ace.edit.is_some() == ace.mask.is_some()
            && (ace.edit.is_some() || ace.kind.as_deref() != Some("local_editing")),
        "to edit with ACE++, give both the picture to edit and its mask",
    )
}

fn task(request: &Request) -> Value {
    let format = match request.format.as_deref().unwrap_or("png") {
        "jpeg" => "JPG".to_owned(),
        other => other.to_uppercase(),
    };
    json!({
        "taskType": "imageInference",
        "taskUUID": uuid::Uuid::new_v4().to_string(),
        "model": request.model,
        "positivePrompt": request.prompt,
        "negativePrompt": request.negative_prompt,
        "width": request.width.unwrap_or(SIDE),
        "height": request.height.unwrap_or(SIDE),
        "numberResults": request.count.unwrap_or(1),
        "steps": request.steps,
        "CFGScale": request.cfg_scale,
        "seed": request.seed,
        // It saves a second request, to another host.
        "outputType": "base64Data",
        "outputFormat": format,
        "includeCost": true,
        "seedImage": request.seed_image,
        "strength": request.strength,
        "referenceImages": request.ace.as_ref().map(|ace| [&ace.image]),
        "acePlusPlus": request.ace.as_ref().map(ace),
        "puLID": request.pulid.as_ref().map(pulid),
        "ipAdapters": Value::from_iter(request.ip_adapters.iter().map(ip_adapter)),
        "controlNet": Value::from_iter(request.control_nets.iter().map(control_net)),
    })
}

fn ace(ace: &Ace) -> Value {
    without_empty(json!({
        "type": ace.kind.as_deref().unwrap_or("portrait"),
        "repaintingScale": ace.repainting_scale,
        "inputImages": ace.edit.as_slice(),
        "inputMasks": ace.mask.as_slice(),
    }))
}

fn pulid(pulid: &Pulid) -> Value {
    without_empty(json!({
        "inputImages": [pulid.image],
        "idWeight": pulid.id_weight,
        "trueCFGScale": pulid.true_cfg_scale,
        "CFGStartStep": pulid.cfg_start_step,
    }))
}

fn ip_adapter(adapter: &IpAdapter) -> Value {
    let model = adapter.model.as_deref().unwrap_or(REDUX);
    without_empty(json!({"model": model, "guideImage": adapter.image, "weight": adapter.weight}))
}

fn control_net(control: &ControlNet) -> Value {
    without_empty(json!({
        "model": control.model,
        "guideImage": control.image,
        "weight": control.weight,
        "startStep": control.start_step,
        "endStep": control.end_step,
        "controlMode": control.mode,
    }))
}
