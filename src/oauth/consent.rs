//! The owner's answer to an app.

use super::grant::new_grant;
use super::{Authorization, Authorizer, Step};
use crate::signin::{Stage, Visitor};
use crate::values::{Params, Problem, Secret};

/// What a scope lets an app do, in plain words. Apps invent others, which are shown as they are.
pub fn meaning_of_scope(scope: &str) -> Option<&'static str> {
    Some(match scope {
        "profile" => "See your name, photo and website",
        "email" => "See your email address",
        "create" | "post" => "Publish new posts on your site",
        "draft" => "Save drafts on your site, without publishing them",
        "update" => "Edit the posts on your site",
        "delete" => "Delete posts from your site",
        "undelete" => "Bring back deleted posts",
        "media" => "Upload photos and other files to your site",
        "read" => "Read your feeds, and what your site keeps private",
        "follow" => "Follow and unfollow feeds for you",
        "channels" => "Create, rename and delete the channels of your reader",
        "mute" => "Mute people in your reader",
        "block" => "Block people in your reader",
        _ => return None,
    })
}

impl Authorizer {
    /// Ends a proven challenge with the `decision` and the `scope` boxes in `answer`.
    pub async fn decide(&self, challenge: &str, answer: &Params, visitor: &Visitor) -> Result<Step, Problem> {
        let challenge = self.signin.challenge::<Authorization>(challenge, &visitor.browser).await?;
        let now = self.signin.clock.timestamp();
        let (Stage::Proven(identity), Some(decision @ ("allow" | "deny"))) =
            (challenge.stage(now), answer.get("decision"))
        else {
            return self.show(challenge, None, None).await;
        };
        let (request, issuer) = (&challenge.offer().errand, &self.signin.issuer);

        let mut db = self.signin.store.write().await?;
        self.signin.finish(&mut db, &challenge).await?;
        let way_back = if decision == "allow" {
            // The boxes can only take away from what the app asked for.
            let scopes =
                request.scopes().keeping(|scope| answer.all("scope").any(|ticked| ticked == scope)).grantable();
            let code = Secret::random("");
            db.insert_grant(
                &new_grant(&identity, request, scopes, now, now + self.authorization_code_lifetime),
                code.digest(),
            )
            .await?;
            request.way_back.with(Params::default().with("code", code.expose()), issuer)
        } else {
            request.denial(issuer)
        };
        db.commit().await?;
        tracing::info!(site = %identity.homepage().me(), app = request.client_id.host(), decision, "consent answered");
        Ok(Step::ToApp(way_back))
    }
}
