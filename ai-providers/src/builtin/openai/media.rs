//! OpenAI's speech and pictures.

use serde_json::{Value, json};
use tooljig_schema_core::text::word;

use crate::{
    Error,
    builtin::{
        checks::refuse,
        checks::require,
        http::{Http, content_type},
        json::{items, with_extra, without_empty},
        pictures::picture,
    },
    image::{self, Image, Images},
    speech::{self, Audio},
};

const SIDE: u32 = 1024;

pub(super) async fn speak(http: &Http, request: &speech::Request) -> Result<Audio, Error> {
    // These take instructions, and pass over them in silence.
    refuse([(
        "instructions",
        request.instructions.is_some() && request.model.starts_with("tts-1"),
    )])?;
    require(!request.text.trim().is_empty(), "there is nothing to say")?;
    let body = without_empty(json!({
        "model": request.model,
        "input": request.text,
        "voice": request.voice.as_deref().unwrap_or("alloy"),
        "response_format": request.format,
        "instructions": request.instructions,
        "speed": request.speed,
    }));
    let response = http.post("/audio/speech", &body).await?;
    let content_type = content_type(&response).to_owned();
    let no_audio = || Error::Malformed("it holds no audio".to_owned());
    if content_type.contains("json") || content_type.starts_with("text/") {
        return http.json(response).await.and_then(|_| Err(no_audio()));
    }
    let bytes = Some(http.bytes(response).await?).filter(|bytes| !bytes.is_empty());
    Ok(Audio { bytes: bytes.ok_or_else(no_audio)?, content_type })
}

pub(super) async fn draw(http: &Http, request: &image::Request) -> Result<Images, Error> {
    // These always answer in base64, and refuse to be asked to. The others have no formats.
    let is_gpt = request.model.contains("gpt-image");
    refuse([
        ("format", !is_gpt && request.format.as_ref().is_some_and(|format| format != "png")),
        ("strength", request.strength.is_some()),
        ("negative_prompt", request.negative_prompt.is_some()),
        ("steps", request.steps.is_some()),
        ("cfg_scale", request.cfg_scale.is_some()),
        ("seed", request.seed.is_some()),
        ("ace", request.ace.is_some()),
        ("pulid", request.pulid.is_some()),
        ("ip_adapters", !request.ip_adapters.is_empty()),
        ("control_nets", !request.control_nets.is_empty()),
    ])?;
    require(!request.prompt.trim().is_empty(), "the prompt is empty")?;
    let body = json!({
        "model": request.model,
        "prompt": request.prompt,
        "size": format!("{}x{}", request.width.unwrap_or(SIDE), request.height.unwrap_or(SIDE)),
        "n": request.count,
        "quality": request.quality,
        "output_format": request.format.as_ref().filter(|_| is_gpt),
        "response_format": (!is_gpt).then_some("b64_json"),
    });
    let body = with_extra(body, &request.extra);
    let answer = match &request.seed_image {
        None => http.exchange("/images/generations", &body).await?,
        Some(seed) => {
            let not_carried = || Error::Invalid("it takes a seed image only as a file".to_owned());
            let (kind, form) = form(&body, &seed.bytes().ok_or_else(not_carried)?);
            http.json(http.post_bytes("/images/edits", &kind, &form).await?).await?
        }
    };
    let image = |made: &Value| {
        let revised_prompt = made["revised_prompt"].as_str().map(str::to_owned);
        Ok(Image { bytes: picture(made, ["b64_json", "url"])?, revised_prompt, ..Image::default() })
    };
    match items(&answer["data"]) {
        [] => Err(Error::Malformed("it holds no picture".to_owned())),
        made => made.iter().map(image).collect::<Result<_, _>>().map(Images::new),
    }
}

/// The media type and the body of a multipart form. reqwest's own cannot be sent twice, and brings
/// a table of all media types.
fn form(fields: &Value, picture: &[u8]) -> (String, Vec<u8>) {
    let boundary = uuid::Uuid::new_v4().simple();
    let start = format!("--{boundary}\r\nContent-Disposition: form-data; name=");
    let mut form = String::new();
    for (name, value) in fields.as_object().into_iter().flatten() {
        form += &format!("{start}{name:?}\r\n\r\n{}\r\n", word(value));
    }
    let format = image::format_of(picture).unwrap_or("png");
    form += &format!(
        "{start}\"image\"; filename=\"image.{format}\"\r\nContent-Type: image/{format}\r\n\r\n"
    );
    let end = format!("\r\n--{boundary}--\r\n");
    let body = [form.as_bytes(), picture, end.as_bytes()].concat();
    (format!("multipart/form-data; boundary={boundary}"), body)
}
