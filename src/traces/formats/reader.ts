import { BrigError } from '../../system/errors.ts';
import { type CaptureInterface, type CaptureParser, type PacketSink, viewOf } from './parser.ts';
import { openPcap } from './pcap.ts';
import { openPcapng } from './pcapng.ts';

/** How much of a file is seen before its format is decided. */
const HEAD_BYTES = 65_536;

export interface CaptureLayout {
  fileType: string;
  interfaces: readonly CaptureInterface[];
  sections: number;
  /** The data ended inside a record. */
  truncated: boolean;
}

/**
 * Takes a capture in pieces of any size, and hands each packet to `sink`. The format is detected from the content, not
 * the file name.
 */
export class CaptureReader {
  private parser: CaptureParser | undefined;
  /** Holds the head, and later any record that spans two pieces. All other records are read where they are. */
  private held = new Uint8Array(HEAD_BYTES);
  private heldBytes = 0;

  constructor(
    private readonly sink: PacketSink,
    private readonly subject: string,
  ) {}

  push(piece: Uint8Array): void {
    let offset = 0;
    while (offset < piece.length && (this.heldBytes > 0 || !this.parser)) {
      const needed = this.parser?.needed ?? HEAD_BYTES;
      const part = piece.subarray(offset, offset + needed - this.heldBytes);
      this.hold(part, needed);
      offset += part.length;
      if (this.heldBytes === needed) this.parseHeld();
    }
    if (this.parser && offset < piece.length) {
      const rest = piece.subarray(this.parser.parse(viewOf(piece), offset));
      this.hold(rest, this.parser.needed);
    }
  }

  finish(): CaptureLayout {
    const { fileType, interfaces, sections } = this.parser ?? this.parseHeld();
    return { fileType, interfaces, sections, truncated: this.heldBytes > 0 };
  }

  private hold(bytes: Uint8Array, capacity: number): void {
    if (capacity > this.held.length) {
      const larger = new Uint8Array(capacity);
      larger.set(this.held);
      this.held = larger;
    }
    this.held.set(bytes, this.heldBytes);
    this.heldBytes += bytes.length;
  }

  private parseHeld(): CaptureParser {
    const { sink, subject } = this;
    const bytes = this.held.subarray(0, this.heldBytes);
    const view = viewOf(bytes);
    this.parser ??= openPcap(view, sink, subject) ?? openPcapng(view, sink, subject);
    if (!this.parser) throw notATrace(subject, Buffer.from(bytes.subarray(0, 512)).toString('latin1'));
    const used = this.parser.parse(view, 0);
    this.held.copyWithin(0, used, this.heldBytes);
    this.heldBytes -= used;
    return this.parser;
  }
}

const CONVERT = 'Convert it with `editcap -F pcap FILE NEW`.';
const UNPACK = 'Unpack it, and name the trace inside.';

/** Files that users pass by mistake, recognised by their first bytes. */
const OTHER_FORMATS: readonly [start: RegExp, what: string, hint: string][] = [
  [/^$/, 'it is empty', 'Capture or copy it again.'],
  [/^(\xd4\xc3\xb2\xa1|\x4d\x3c\xb2\xa1|\xa1\xb2|\n\r\r\n)/, 'its header is cut or damaged', 'Copy it again.'],
  [/^version https:\/\/git-lfs/, 'it is a Git LFS pointer', 'Get its content with `git lfs pull`.'],
  [/^\s*<(!doctype html|html)/i, 'it is a web page', 'Download the raw file, not the page about it.'],
  [/^PK/, 'it is a zip archive', UNPACK],
  [/^.{257}ustar/s, 'it is a tar archive', UNPACK],
  [/^snoop\0/, 'it is a snoop capture', CONVERT],
  [/^(GMBU|RTSS)/, 'it is a Network Monitor capture', CONVERT],
];

function notATrace(subject: string, head: string): BrigError {
  const [, what, hint] = OTHER_FORMATS.find(([start]) => start.test(head)) ?? [];
  return new BrigError(
    'BAD_TRACE',
    `${subject}: not a pcap or pcapng trace${what ? ` (${what})` : ''}`,
    hint ?? 'Name a file written by `tcpdump -w` or Wireshark, or make one with `brig traces make`.',
  );
}
