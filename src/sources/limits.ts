// Every bound on reading sources. docs/sources.md states them for users.

const MB = 1024 * 1024;

/** Measured after decompression. */
export const BODY_MAX_BYTES = 10 * MB;
/** All the bodies being downloaded. Past it, those larger than `SMALL_BODY_BYTES` fail. */
export const DOWNLOADS_MAX_BYTES = 256 * MB;
export const SMALL_BODY_BYTES = MB / 4;
export const REDIRECTS_MAX = 10;
export const SPARE_SIGNALS_MAX = 256;

export const CONNECT_TIMEOUT_MS = 10_000;
export const SOCKETS_MAX = 4_096;
export const IDLE_SOCKET_MAX_MS = 30_000;
/** A connection shows the certificate that it began with, so it must not live for ever. */
export const CONNECTION_MAX_AGE_MS = 5 * 60_000;

export const LOOKUP_TIMEOUT_MS = 5_000;
export const ADDRESSES_KEPT_MS = 30_000;
export const FAILED_LOOKUP_KEPT_MS = 2_000;
export const HOSTS_REMEMBERED_MAX = 10_000;

export const PUBLIC_HOST_REQUESTS_MAX = 6;
export const PUBLIC_HOST_REQUESTS_PER_SECOND = 10;
/** This is not for politeness. It keeps one stalled server from taking every socket. */
export const PRIVATE_ORIGIN_REQUESTS_MAX = 256;
export const HOST_QUEUE_MAX_REQUESTS = 10_000;

export const RETRY_AFTER_MAX_MS = 60 * 60_000;
export const BACK_OFF_FIRST_MS = 1_000;
export const BACK_OFF_MAX_MS = 5 * 60_000;
export const READINGS_KEPT_MAX = 10_000;

/** As JSON. */
export const VALUE_MAX_BYTES = MB;
export const VALUE_MAX_DEPTH = 64;
export const DOCUMENT_MAX_DEPTH = 1_000;
/** Misnested tags are reopened again and again, so a small page can ask for millions. */
export const PAGE_MAX_ELEMENTS = 1_000_000;
export const ENTITY_EXPANSION_MAX_CHARACTERS = MB;
export const FEED_SUMMARY_MAX_CHARACTERS = 280;

export const EXTRACTION_BASE_MS = 2_000;
export const EXTRACTION_MS_PER_BYTE = 1_000 / MB;
export const THREAD_HEAP_MAX_MB = 512;
/** Room for the trees of several ordinary pages. V8 would take 48. */
export const THREAD_YOUNG_HEAP_MB = 12;
export const THREADS_MAX = 4;
/** Longer than the default interval for the first thread. The others only give their memory back. */
export const THREAD_IDLE_MS = 90_000;
export const SPARE_THREAD_IDLE_MS = 5_000;
/** Work that takes longer is slow: other work gets another thread rather than wait for it. */
export const QUICK_WORK_MS = 250;
export const EXTRACTION_QUEUE_MAX_BYTES = 128 * MB;
/** Up to this size a body is tried on the main thread, where reading it costs less than sending it. */
export const INLINE_BODY_MAX_BYTES = 128 * 1024;
/** For all the items of a response: some milliseconds. A selector takes up to 10,000 on 50 KB. */
export const INLINE_MAX_STEPS = 200_000;
export const OVERRUN_RETRY_FIRST_MS = 15_000;
export const OVERRUN_RETRY_MAX_MS = 10 * 60_000;
export const SOURCES_REMEMBERED_MAX = 10_000;

/** A live message that passes this is not read to its end: its connection is dropped. */
export const UNFINISHED_MAX_BYTES = 16 * 1024 * 1024;

/** A live connection is pinged after this much silence, and dropped after as much again. */
export const QUIET_MS = 15_000;
