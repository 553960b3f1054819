//! Tokens from SSPI for the user who runs the program, and NTLM for a user with a password.

use cross_krb5::{ClientCtx, InitiateFlags, PendingClientCtx, Step};
use winauth::windows::NtlmSspiBuilder;
use winauth::{NextBytes, NtlmV2ClientBuilder};

use super::{Scheme, User};

/// Windows keeps the tickets itself.
#[derive(Default)]
pub struct Credentials(());

pub enum Handshake {
    Kerberos(Option<PendingClientCtx>),
    Ntlm(Box<dyn NextBytes>),
}

impl Credentials {
    /// Begins a login as `user`, or else as the user who runs the program. Gives the first token.
    pub fn start(&mut self, scheme: Scheme, user: Option<&User>, host: &str) -> Result<(Handshake, Vec<u8>), String> {
        let service = format!("HTTP/{host}");
        let mut ntlm: Box<dyn NextBytes> = match (scheme, user) {
            (Scheme::Ntlm, Some(User { name, password, domain })) => {
                let builder = NtlmV2ClientBuilder::new().target_spn(service);
                Box::new(builder.build(domain.clone(), name.clone(), password.expose().to_owned()))
            }
            (Scheme::Ntlm, None) => {
                Box::new(NtlmSspiBuilder::new().outbound().target_spn(&service).build().map_err(|it| it.to_string())?)
            }
            (_, Some(_)) => return Err("on Windows it takes no password; allow Ntlm, or remove the user".to_owned()),
            (_, None) => {
                let flags =
                    if scheme == Scheme::Negotiate { InitiateFlags::NEGOTIATE_TOKEN } else { InitiateFlags::empty() };
                let (pending, token) = ClientCtx::new(flags, None, &service, None).map_err(|it| it.to_string())?;
                return Ok((Handshake::Kerberos(Some(pending)), token.to_vec()));
            }
        };
        let token = ntlm.next_bytes(None).map_err(|it| it.to_string())?;
        Ok((Handshake::Ntlm(ntlm), token.unwrap_or_default()))
    }
}

impl Handshake {
    /// `None` if there is nothing more to say.
    pub fn answer(&mut self, received: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Ntlm(ntlm) => ntlm.next_bytes(Some(received)).ok().flatten(),
            Self::Kerberos(pending) => match pending.take()?.step(received).ok()? {
                Step::Finished((_, token)) => token.map(|token| token.to_vec()),
                Step::Continue((next, token)) => {
                    *pending = Some(next);
                    Some(token.to_vec())
                }
            },
        }
    }
}
