//! The images, sounds and other binary blocks of results, as files.

use tooljig_argparse::Problem;
use tooljig_config::{
    Home, cache,
    private_file::{self, Durability},
};
use tooljig_mcp_client::ToolResult;

/// The result's text, with the path of a file in the cache in place of each binary block.
pub fn text_with_paths(result: &ToolResult, home: &Home) -> Result<String, Problem> {
    result.text_with(|mime_type, bytes| {
        let path = cache::keep_media(&file_name(mime_type, bytes), bytes, home)?;
        Ok(format!("{}\n", path.display()))
    })
}

/// The same, with files that stay for as long as the store keeps their paths.
pub(crate) fn text_with_persistent_paths(
    result: &ToolResult,
    home: &Home,
) -> Result<String, Problem> {
    result.text_with(|mime_type, bytes| {
        let path = home.data("media")?.join(file_name(mime_type, bytes));
        private_file::replace(&path, Durability::Synced, bytes)?;
        Ok(format!("{}\n", path.display()))
    })
}

fn file_name(mime_type: &str, bytes: &[u8]) -> String {
    format!("{}.{}", private_file::name_for(bytes), extension(mime_type))
}

/// A server chooses the type, so only harmless ones get an ending by which they would be opened.
fn extension(mime_type: &str) -> &str {
    const HARMLESS: [&str; 12] =
        ["png", "jpeg", "gif", "webp", "avif", "bmp", "wav", "ogg", "flac", "mp4", "webm", "pdf"];
    match mime_type.split(['/', ';']).nth(1).unwrap_or_default().trim_start_matches("x-") {
        "mpeg" | "mp3" => "mp3",
        "jpg" => "jpeg",
        "svg+xml" => "svg",
        known if HARMLESS.contains(&known) => known,
        _ => "bin",
    }
}
