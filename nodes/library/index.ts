// All that the package exports.
import '../../src/runtime/polyfill.ts';

export { PeercqError } from '../../src/runtime/errors.ts';
export { connect } from './connect.ts';
export { createPeer } from './create-peer.ts';
export { createQuery } from './create-query.ts';
export type {
  Connection,
  ConnectOptions,
  Cq,
  Listed,
  Notification,
  Peer,
  PeerOptions,
  Posted,
  Published,
  Query,
  QueryOptions,
  Row,
  StreamQuery,
  SubscribeOptions,
  Subscription,
  Terminated,
  Value,
  Watch,
} from './types.ts';
