// The only door into the engine.
export { concat, fields, joined, sameBytes } from './bytes.ts';
export { bytesUpTo, check, decode, encode, id, listOf, ProtocolError, textUpTo, whole } from './codec.ts';
export { MAX_REFRESH_MS } from './crowd/constants.ts';
export { bytesOfNames, InvalidationLog, namesIn } from './crowd/invalidation-log.ts';
export { nameOfInvalidation, openInvalidation, readInvalidation, signPurge } from './crowd/invalidation.ts';
export { Emitter } from './emitter.ts';
export { Engine, type EngineStatus } from './engine.ts';
export { hostOf, isPrivateAddress, isPrivateHost, originOf, withoutFragment } from './http/addresses.ts';
export { MAX_CLOCK_SKEW_MS, MAX_STALE_MS, SECOND_MS } from './http/constants.ts';
export { isAlikeForAll, isForAnyone, judgeKeeping } from './http/cookies.ts';
export { Directives } from './http/directives.ts';
export * from './http/fields.ts';
export { looksStatic } from './http/fetch-first.ts';
export { freshnessMs, lifetimeOf } from './http/freshness.ts';
export { isHopByHop } from './http/headers.ts';
export type * from './http/message.ts';
export { keyedUrl } from './http/query.ts';
export { anonymousHeaders, cookieNames, refuseRequest } from './http/request.ts';
export {
  isExactly,
  isOutage,
  isPublic,
  isWhole,
  judgeResponse,
  lacksFraming,
  refuseHead,
  statesSize,
  type Terms,
} from './http/response.ts';
export { afterNotModified, conditionalHeaders, hasValidator } from './http/validation.ts';
export { asNotModified, bearsOut, confirmationBy, isEncoded, personalMark, PROBE } from './http/confirmation.ts';
export { isDownload, looksLikeDownload } from './http/hand-outs.ts';
export { isDenied, listedEntryOf, optInsFor } from './http/patterns.ts';
export { selectionFor, sharedSelectionFor } from './http/vary.ts';
export { type Id, idFromHash, memberIdOf } from './id.ts';
export type { Traffic } from './ledger/book.ts';
export * from './ledger/bytes.ts';
export type { Posting } from './ledger/member-ledger.ts';
export { Repeats } from './ledger/repeats.ts';
export * from './ledger/report.ts';
export * from './lookup/answer.ts';
export { Cache } from './lookup/cache.ts';
export { type Claim, unclaimed } from './lookup/claim.ts';
export { HINT_SUFFIX } from './lookup/hints.ts';
export type { KeepOptions } from './lookup/store-writer.ts';
export {
  CHUNK_BYTES,
  MAX_OBJECT_BYTES,
  MAX_URL_LENGTH,
  PUBLIC_KEY_BYTES,
  SIGNATURE_BYTES,
} from './objects/constants.ts';
export { ANY_SITE, Keyring, urlTagOf } from './objects/keyring.ts';
export { chunkCount, type Content, type ObjectRecord, parseRecord } from './objects/record.ts';
export { sealBody, vouchFor } from './objects/sealing.ts';
export { isSignatureFor, signatureFor, signDocument } from './objects/signatures.ts';
export { FrameReader, packed, piecesOf } from './overlay/framing.ts';
export type * from './ports.ts';
export { editionOf, meetsIfRange } from './ranges/editions.ts';
export { partOf, countUse } from './ranges/part.ts';
export type { FetchRange, Opened } from './ranges/ports.ts';
export {
  type Asked,
  formatRange,
  lengthOf,
  parseRange,
  resolveRange,
  sliceAt,
  slicesOf,
  statedSize,
} from './ranges/range-header.ts';
export { readAhead } from './ranges/read-ahead.ts';
export { Slicer } from './ranges/slicer.ts';
export { type Rate, RateLimit } from './rate-limit.ts';
export { type Reason, REASONS } from './reasons.ts';
export { Recent } from './recent.ts';
export { MAX_REGION_NAME_LENGTH } from './region/constants.ts';
export { handle } from './request/handle.ts';
export { type Observer, type Outcome, type Result, reasonOf } from './request/observer.ts';
export * from './request/transport.ts';
export { SHARE_KEPT_WHEN_FULL } from './store/constants.ts';
export * from './store/disk.ts';
export type { Entry } from './store/entry.ts';
export { lru } from './store/eviction.ts';
export { decodeEntry } from './store/stored-entry.ts';
export * from './swarm/charter.ts';
export type { HostState } from './swarm/host-connection.ts';
export * from './swarm/host-protocol.ts';
export { type Invite, SECRET_BYTES, TOKEN_BYTES } from './swarm/invite.ts';
export { Membership, type Wallet } from './swarm/membership.ts';
export { speaksAnyOf, versionsSchema, WIRE_REVISION, WIRE_VERSIONS } from './swarm/version.ts';
export { Alarm, firstFound, restOfGap, sleep, within } from './timing.ts';
export { UploadBudget } from './transfer/upload-budget.ts';
export * from './http/wire-size.ts';
export type { RescueOutlook } from './lookup/rescue.ts';
