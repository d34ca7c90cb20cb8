//! The fuzz targets of the values.

use std::fmt::{Debug, Display};

use super::normalization::{LineNormalizer, normalize};
use super::*;

/// A stored value is parsed again when it is read, so its own text must give the same value.
pub fn stable<T: Display + PartialEq, E>(text: &str, parse: impl Fn(&str) -> Result<T, E>) -> Option<T> {
    let value = parse(text).ok()?;
    let written = value.to_string();
    assert!(parse(&written).is_ok_and(|again| again == value), "{text:?} gives {written:?}, which gives another");
    Some(value)
}

pub fn survives_json<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) {
    let json = serde_json::to_string(value).unwrap_or_default();
    let again = serde_json::from_str::<T>(&json).and_then(|read| serde_json::to_string(&read));
    assert_eq!(again.ok(), Some(json));
}

/// Repeats what stands between the first `\x01` and the next `\x02` 2,100 times, with `#` as the count.
/// A search would never grow an input up to the limits by itself.
pub fn stretched(input: &[u8]) -> Vec<u8> {
    let at = |mark: u8| input.iter().position(|&byte| byte == mark);
    let Some((start, end)) = at(1).zip(at(2)).filter(|&(start, end)| (start..start + 64).contains(&end)) else {
        return input.into();
    };
    let parts: Vec<_> = input[start + 1..end].split(|&byte| byte == b'#').collect();
    let middle: Vec<u8> = (0..2_100).flat_map(|count| parts.join(count.to_string().as_bytes())).collect();
    [&input[..start], &middle, &input[end + 1..]].concat()
}

fn shows_nothing_hidden(text: impl AsRef<str> + Debug) {
    assert!(!text.as_ref().contains(text::is_hidden), "{text:?}");
}

pub fn address(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    stable(&text, normalize);
    stable(&text, MailAddress::parse);
    if let Some(address) = stable(&text, Address::parse) {
        shows_nothing_hidden(address.as_str());
        assert!(Address::is_well_formed(address.as_str()), "{}", address.as_str());
    }
    match Identifier::parse(&text) {
        Ok(Identifier::Address(address)) => assert!(stable(address.as_str(), Address::parse) == Some(address)),
        Ok(Identifier::Site(site)) => assert_eq!(stable(site.as_str(), SiteUrl::parse), Some(site)),
        Err(problem) => shows_nothing_hidden(&problem.cause),
    }
}

pub fn address_list(input: &[u8]) {
    let input = stretched(input);
    let in_pieces_of = |size: usize| {
        let (mut normalizer, mut output) = (LineNormalizer::default(), String::new());
        input.chunks(size).for_each(|piece| normalizer.feed(piece, &mut output));
        normalizer.finish(&mut output);
        output
    };
    let whole = in_pieces_of(usize::MAX);
    assert_eq!([in_pieces_of(1), in_pieces_of(3)], [whole.clone(), whole]);
}

pub fn url(input: &[u8]) {
    let text = String::from_utf8_lossy(&stretched(input)).into_owned();
    stable(&text, ClientId::parse);
    stable(&text, Issuer::parse);
    stable(&text, |text| parse_domain(text).ok_or(()));
    if let Some(site) = stable(&text, SiteUrl::parse) {
        assert_eq!(SiteUrl::parse(site.short()), Ok(site));
    }
    if let Some(redirect) = stable(&text, RedirectUri::parse) {
        let answer = redirect.with(&Params::default().with("state", "a&b c"));
        assert_eq!(Params::parse(answer.query().unwrap_or_default().as_bytes()).all("state").last(), Some("a&b c"));
    }
    if let Some(template) = EautTemplate::parse(&text).ok().filter(EautTemplate::stays_within_a_domain) {
        let domain_for = |address: &str| {
            let url = template.fill_strictly(&Address::parse(address).ok()?)?;
            Some(url.domain()?.trim_end_matches('.').rsplit('.').take(2).collect::<String>())
        };
        if let Some((one, other)) = domain_for("ada@mail.test").zip(domain_for("eve@mail.test")) {
            assert_eq!(one, other, "{text:?} lets a user name choose the domain");
        }
    }
}

pub fn words(input: &[u8]) {
    let text = text::decode_plain(input, "ada.test");
    assert!(!text.contains('\r'));
    stable(&text, Scopes::parse);
    stable(&text, CodeChallenge::parse);
    stable(&text, Id::parse);
    stable(&text, |text| MailedCode::parse(text).map(|code| code.expose().to_owned()).ok_or(()));
    let line = text::one_line(&text, 20);
    assert!(line.chars().count() <= 20);
    shows_nothing_hidden(line);
    let params = Params::parse(input);
    assert!(Params::parse(params.to_query().as_bytes()).iter().eq(params.iter()));
}
