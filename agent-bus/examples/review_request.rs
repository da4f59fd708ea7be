//! Two agents and a service: finding each other, mail and its reply, and a validated request.
#![allow(clippy::print_stdout, reason = "an example shows what it did")]

use std::{error::Error, time::Duration};

use serde_json::json;
use tooljig_agent_bus::{
    Bus, Envelope, Filter, Kind, Listing, ReceiveOptions, Schema, Service, Strategy, Supervisor,
};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let bus = Bus::in_memory()?;
    let writer = bus.register(Listing::new("writer", Kind::Agent), None).await?;
    let listing = Listing::new("reviewer", Kind::Agent).with_tags(["rust"]);
    let reviewer = bus.register(listing, Some("a long, random token")).await?;

    for found in bus.directory(&Filter::default().with_tag("rust")).await? {
        let request = Envelope::new(found.address, json!({"branch": "fix"})).with_subject("Ready");
        writer.send(request).await?;
    }
    for request in reviewer.receive(ReceiveOptions::default()).await? {
        println!("{} to {}: {}", request.from, request.to, request.payload);
        reviewer.send(request.reply(json!("Approved"))).await?;
    }
    for reply in writer.receive(ReceiveOptions::next()).await? {
        println!("{} to {}: {}", reply.from, reply.to, reply.payload);
    }

    let schema = json!({"properties": {"text": {"type": "string"}}, "required": ["text"]});
    let count = Service::new(Listing::new("count", Kind::Service), async |data| {
        Ok(data["text"].as_str().unwrap_or_default().split_whitespace().count().into())
    });
    let mut supervisor = Supervisor::new(&bus, Strategy::OneForOne);
    supervisor.add_service(count.with_schema(Schema::new(schema)?)).await?;
    let services = tokio::spawn(supervisor.run(std::future::pending()));

    // The second does not fit the schema, and is answered with what the service needs.
    for payload in [json!({"text": "ship on Friday"}), json!({})] {
        let answer = writer.request(Envelope::new("count", payload), Duration::from_secs(30));
        println!("count to writer: {}", answer.await?.payload);
    }
    services.abort();
    Ok(())
}
