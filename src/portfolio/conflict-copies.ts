/** The ending of a file that holds the other side's version after a conflict in Troupe's own sync. */
export const CONFLICT_COPY = /\.conflict-[0-9a-f]{8}$/;

/** What Syncthing, Dropbox, Nextcloud, ownCloud, Seafile, Synology, pCloud, Proton and git's mergetool add to a name. */
const MARKED =
  /\.sync-conflict-[\w-]+|[ _]?[([][^()[\]]*(conflicted|conflict(ing)? copy|case conflict|sync conflict|edit conflict|sfconflict|konflikt|en conflit|en conflicto|in conflitto|em conflito|conflicterend|競合|冲突)([^()[\]]|\(\d+\))*[)\]]|[_-]conflict-\d{8}-\d+|_[^_]+_[A-Z][a-z]{2}-\d\d-\d+-\d{4}_(Case)?Conflict|_(BACKUP|BASE|LOCAL|REMOTE)_\d+(?=\.)/i;

/** Whether a sync tool has marked this file or folder name as the losing side of a conflict. */
export function isMarkedCopy(name: string): boolean {
  return MARKED.test(name);
}
