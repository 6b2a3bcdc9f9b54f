// Every bound on delivering a notification. docs/notifications.md states them for users.

/** From the first look-up to the last answer. Standard Webhooks advises 15 to 30 seconds. */
export const ATTEMPT_TIMEOUT_MS = 20_000;
/** The status settles the outcome, so a body that is slow to follow it is not waited for. */
export const REPLY_BODY_TIMEOUT_MS = 2_000;
export const REPLY_MAX_BYTES = 16 * 1024;
export const CITATION_MAX_CHARACTERS = 200;
export const RETRY_AFTER_MAX_MS = 60 * 60_000;

/** What a webhook or a broker is sent. */
export const PAYLOAD_MAX_BYTES = 4 * 1024 * 1024;
export const MAIL_MAX_CHARACTERS = 100_000;
export const TITLE_MAX_CHARACTERS = 200;
/** A value up to this long goes into the title. */
export const SHORT_VALUE_MAX_CHARACTERS = 60;
/** Each value in a JSON template for a chat service. Discord's embed fields take 1,024. */
export const CHAT_VALUE_MAX_CHARACTERS = 1_000;

/** Slack cuts at 40,000, and advises a tenth of that. */
export const SLACK_MAX_CHARACTERS = 4_000;
export const DISCORD_MAX_CHARACTERS = 2_000;
export const TELEGRAM_MAX_CHARACTERS = 4_096;
/** At 4,096, ntfy turns a message into an attachment. */
export const NTFY_MAX_BYTES = 4_000;
/** ntfy's default rate, for servers that send no Retry-After. */
export const NTFY_REFILL_MS = 5_000;
