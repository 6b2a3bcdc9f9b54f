// A peer's identity: an Ed25519 key in libp2p's encoding, from which its peer id follows.
import { generateKeyPair, privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys';
import type { PrivateKey } from '@libp2p/interface';
import { PeercqError } from '../../runtime/errors.ts';

export async function generatePeerKey(): Promise<Uint8Array> {
  return privateKeyToProtobuf(await generateKeyPair('Ed25519'));
}

export function decodePeerKey(privateKey: Uint8Array): PrivateKey {
  try {
    return privateKeyFromProtobuf(privateKey);
  } catch (cause) {
    const wayOut = 'restore the data directory from a backup, or join again with a new one';
    throw new PeercqError('storage', `This peer's private key is damaged: ${wayOut}.`, { cause });
  }
}
