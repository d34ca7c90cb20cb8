//! Signed One-Time Nonce, the protocol's only authentication.

use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use base64::Engine;

use super::attributes::{Attributes, BASE64};
use crate::values::{Digest, text};

/// The spec asks for 32 characters, and one client sends 30.
const NONCE_LENGTHS: std::ops::RangeInclusive<usize> = 30..=512;

/// A header whose signature holds. Whether its nonce is new is still to be seen.
#[derive(Debug, PartialEq)]
pub struct Signed {
    pub fingerprint: Digest,
    pub nonce: Digest,
}

pub fn verify(authorization: &str, our_host: &str) -> Result<Signed, &'static str> {
    let given = Attributes(
        text::strip_prefix_in_any_case(authorization, "SOTN ")
            .ok_or("it has no Authorization header of the SOTN scheme")?,
    );
    let nonce = given.get("value").or(given.get("nonce")).filter(|nonce| NONCE_LENGTHS.contains(&nonce.len()));
    let nonce = nonce.ok_or("its nonce is missing, or is not 30 to 512 characters long")?;
    // Else another agent could pass on what its own visitors have signed.
    let host =
        given.get("host").filter(|host| host.eq_ignore_ascii_case(our_host)).ok_or("it is signed for another host")?;
    if given.get("algorithm").is_some_and(|algorithm| !algorithm.eq_ignore_ascii_case("ed25519")) {
        return Err("its algorithm is not ed25519");
    }
    let (key, signature) = given
        .bytes::<32>("key")
        .zip(given.bytes::<64>("signature"))
        .ok_or("its key or signature is not Ed25519 in base64")?;
    UnparsedPublicKey::new(&ED25519, key)
        .verify(format!("{host}{nonce}").as_bytes(), &signature)
        .map_err(|_| "its signature does not hold")?;
    Ok(Signed { fingerprint: Digest::of(key), nonce: Digest::of(nonce) })
}

pub fn sign(key: &Ed25519KeyPair, host: &str) -> String {
    let nonce = hex::encode(rand::random::<[u8; 16]>());
    let signature = BASE64.encode(key.sign(format!("{host}{nonce}").as_bytes()));
    format!(
        "SOTN value={nonce}; host={host}; algorithm=ed25519; signature={signature}; key={}",
        BASE64.encode(key.public_key())
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn a_header_holds_for_its_host_alone_and_no_change_to_it_holds_for_another_signer_or_nonce(
            seed: [u8; 32], host in "[a-z]{1,9}\\.test", at in 0..230usize, other in "[ -~]"
        ) {
            let key = Ed25519KeyPair::from_seed_unchecked(&seed).unwrap();
            let mut header = sign(&key, &host);
            let signed = verify(&header.replace("value=", "Nonce = "), &host).unwrap();
            prop_assert_eq!(signed.fingerprint, Digest::of(key.public_key()));
            prop_assert_eq!(verify(&header, "other.test.test"), Err("it is signed for another host"));

            let at = at % header.len();
            header.replace_range(at..=at, &other);
            prop_assert!(verify(&header, &host).map_or(true, |changed| changed == signed));
        }
    }
}
