import { constants, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { Failure, invalidInput, messageOf, tooLarge } from "../../base/failure.ts";
import { inMebibytes, LIMITS } from "../../base/limits.ts";
import { isExecutable, isInside, statIfPresent } from "../../storage/files.ts";

const ARCHIVE_BYTES = 256 * 1024 * 1024;
const ARCHIVE_FILES = 20_000;
const INDEX_ENTRY = 0x02014b50;
/** The format's numbers for Unix and macOS. */
const UNIX_SYSTEMS = [3, 19];

/** Unpacks into `folder`, with executable bits. Returns the files that stand for links. */
export function unzip(file: string, folder: string): string[] {
  const overLimit = tooLarge(
    `${file} holds over ${ARCHIVE_FILES} files, ${inMebibytes(ARCHIVE_BYTES)}, or a file over ${inMebibytes(LIMITS.bundledFileBytes)}.`,
    "Unpack it, and import the folder that you want.",
  );
  if ((statIfPresent(file)?.size ?? 0) > ARCHIVE_BYTES) throw overLimit;
  const archive = readFileSync(file);
  const destination = (name: string): string => join(folder, name.replaceAll("\\", "/"));
  let bytes = 0;
  const names: string[] = [];
  try {
    // The first pass only reads the archive's index, so that nothing is unpacked from one that is refused.
    unzipSync(archive, {
      filter: ({ name, originalSize }) => {
        bytes += originalSize;
        if (names.push(name) > ARCHIVE_FILES || bytes > ARCHIVE_BYTES || originalSize > LIMITS.bundledFileBytes)
          throw overLimit;
        if (/^([/\\]|\w:)/.test(name) || !isInside(folder, destination(name)))
          throw new Error(`"${name}" leads outside it`);
        return false;
      },
    });
    mkdirSync(folder);
    const listed = modesIn(archive);
    const modes = new Map(names.map((name, at) => [name, listed[at] ?? 0]));
    const links: string[] = [];
    const unpacked = unzipSync(archive, { filter: (entry) => !/[/\\]$/.test(entry.name) });
    for (const [name, content] of Object.entries(unpacked)) {
      mkdirSync(dirname(destination(name)), { recursive: true });
      const mode = modes.get(name) ?? 0;
      writeFileSync(destination(name), content, { mode: isExecutable(mode) ? 0o777 : 0o666 });
      if ((mode & constants.S_IFMT) === constants.S_IFLNK) links.push(destination(name));
    }
    return links;
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw invalidInput(
      `${file} cannot be unpacked: ${messageOf(error)}.`,
      "Nothing was imported. Get a fresh copy of the archive.",
    );
  }
}

/** Each entry's Unix mode, in the order of the archive's index. fflate does not report them. */
function modesIn(archive: Buffer): number[] {
  const modes: number[] = [];
  const end = archive.lastIndexOf("PK\x05\x06", undefined, "latin1");
  let at = archive.readUInt32LE(end + 16);
  if (at === 0xffffffff) at = Number(archive.readBigUInt64LE(Number(archive.readBigUInt64LE(end - 12)) + 48));
  while (at + 46 <= archive.length && archive.readUInt32LE(at) === INDEX_ENTRY) {
    modes.push(UNIX_SYSTEMS.includes(archive.readUInt8(at + 5)) ? archive.readUInt16LE(at + 40) : 0);
    at += 46 + archive.readUInt16LE(at + 28) + archive.readUInt16LE(at + 30) + archive.readUInt16LE(at + 32);
  }
  return modes;
}
