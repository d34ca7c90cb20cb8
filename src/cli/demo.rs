use super::serve::stop_signal;
use super::{Done, Exit, say};
use crate::demo::Demo;

/// It reads no settings, so nothing can make it public.
pub async fn run() -> Done {
    let stop = stop_signal()?;
    let demo = Demo::start().await.map_err(|error| Exit::Failed(format!("the demo could not start: {error}")))?;
    say(format!(
        "The demo is running. Open this in your browser:\n\n    {}\n\nCtrl-C stops it, and erases what it stored.",
        demo.url
    ))?;
    stop.await;
    demo.stop().await;
    Ok(())
}
