// Certificate authorities of the operator's own, trusted besides the usual ones.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { PeercqError } from '../../runtime/errors.ts';

export function secureContextWith(pem: string): SecureContext {
  const certificates = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (!certificates?.every(isCertificate)) {
    throw new PeercqError(
      'invalid',
      'The file of certificate authorities holds no valid certificate. Give --ca a PEM file.',
    );
  }
  return createSecureContext({ ca: [...rootCertificates, ...extraRoots(), ...certificates] });
}

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}

/** Naming any authority makes Node forget those of NODE_EXTRA_CA_CERTS. */
function extraRoots(): string[] {
  const file = process.env.NODE_EXTRA_CA_CERTS;
  try {
    return file ? [readFileSync(file, 'utf8')] : [];
  } catch {
    return [];
  }
}
