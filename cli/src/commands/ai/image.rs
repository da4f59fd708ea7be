//! `ai image`.

use std::{fs::File, io::Read};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_ai_providers::{
    Ability,
    image::{ACE_MODEL, FORMATS, Picture, Request},
};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_runtime::Runtime;
use tooljig_schema_core::limits;

use super::{
    choice::Choice,
    files::{Destination, Output},
    input,
};
use crate::{output::table::cell, runtimes::Runtimes};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["prompt"]))]
struct Args {
    #[serde(flatten)]
    output: Output,
    #[serde(flatten)]
    request: Request,
    #[serde(flatten)]
    choice: Choice,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let run = async |Args { output, mut request, choice }, runtime: Runtime, context: Context| {
        request.prompt = input::or_piped(request.prompt, "prompt", &context).await?;
        for picture in request.pictures_mut().filter(|picture| names_a_file(picture)) {
            *picture = read(picture.as_str(), &context)?;
        }
        draw(request, &choice, &Destination::of_user(output, &context)?, &runtime, &context).await
    };
    let paths = |drawn: &Value, _: &Context| {
        let images = drawn["images"].as_array().into_iter().flatten();
        Vec::from_iter(images.map(|image| cell(&image["output_path"]))).join("\n")
    };
    let description = "Make a picture from a prompt, and from other pictures.\n\
                       A picture that goes in is a PNG, JPEG or WebP file; Runware also takes a URL, or an upload's UUID.";
    Command::typed_async("image", description, runtimes.bind_async(run))
        .with_view(View::ForPeople(paths))
        .example("'a brass jig on a workbench' -o jig.png")
        .example("'the same, in a forest' --provider runware --ace.image face.png")
        .example("'a dancer' --provider runware --control-nets.0.image pose.png --control-nets.0.model MODEL")
}

pub(super) async fn draw(
    mut request: Request,
    choice: &Choice,
    destination: &Destination,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    request.format = destination.format(request.format, &FORMATS)?;
    let (chosen, model) = choice.open(Ability::Image, runtime, context).await?;
    let needs_another = request.ace.is_some() && choice.model.is_none();
    request.model = if needs_another { ACE_MODEL.to_owned() } else { model };
    let (mut images, mut cost) = (Vec::new(), None);
    let drawn = chosen.wait(chosen.provider.draw(&request)).await?;
    for (at, made) in drawn.images.iter().enumerate() {
        let format = made.format().or(request.format.as_deref());
        let path = destination.write(at, &made.bytes, format.unwrap_or(FORMATS[0]))?;
        images.push(
            json!({"output_path": path, "seed": made.seed, "revised_prompt": made.revised_prompt}),
        );
        cost = cost.into_iter().chain(made.cost).reduce(|sum, more| sum + more);
    }
    let (name, count) = (&chosen.listing.name, request.count.unwrap_or(1));
    match drawn.refusal {
        Some(refusal) => {
            context.warn(format!("{name} made {} of {count}: {refusal}", images.len()))
        }
        None if images.len() < count as usize => {
            context.warn(format!("{name} made only {} of {count}", images.len()));
        }
        None => {}
    }
    let first = images.first().map(|image| image["output_path"].clone());
    Ok(json!({"output_path": first, "model": request.model, "cost": cost, "images": images}))
}

pub(super) fn names_a_file(picture: &Picture) -> bool {
    let word = picture.as_str();
    let is_uuid = word.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && !word.contains(['.', '/']);
    !is_uuid && !["data:", "http://", "https://"].iter().any(|start| word.starts_with(start))
}

fn read(path: &str, context: &Context) -> Result<Picture, Problem> {
    let unusable = |code, why: &dyn std::fmt::Display| {
        Problem::new(code, format!("cannot use the picture {path}")).because(why)
    };
    let (mut bytes, most) = (Vec::new(), limits::DOCUMENT_BYTES);
    let file = File::open(context.cwd().join(path)).map_err(|it| unusable(Code::NotFound, &it))?;
    let read = file.take(most as u64 + 1).read_to_end(&mut bytes);
    if read.map_err(|error| unusable(Code::InvalidInput, &error))? > most {
        return Err(unusable(
            Code::TooLarge,
            &format!("it is over the limit of {} MiB", most >> 20),
        ));
    }
    Picture::from_bytes(&bytes).map_err(|error| unusable(Code::InvalidInput, &error))
}
