//! Old workbooks whose directory of streams is out of order, as some vendors' programs write it.
//!
//! An xls file is a small file system, in sectors. Its directory is a search tree, which the parser refuses if it is
//! not sorted. Only the stream `Workbook` is needed, so the repair makes that the whole tree.

const ENTRY_BYTES: usize = 128;
/// The places in the header of the size of a sector, the directory's first sector, and the lists of allocation sectors.
const SECTOR_SHIFT: usize = 30;
const FIRST_DIRECTORY: usize = 48;
const NEXT_LIST: usize = 68;
const FIRST_LIST: std::ops::Range<usize> = 76..512;
/// The places in a directory entry of its two siblings, and of its child.
const SIBLINGS: std::ops::Range<usize> = 68..76;
const CHILD: std::ops::Range<usize> = 76..80;

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// A copy of the file whose directory holds the workbook alone.
pub(super) fn with_workbook_alone(bytes: &[u8]) -> Option<Vec<u8>> {
    let entries = directory(bytes)?;
    let is_workbook = |&at: &usize| {
        let name: Vec<u8> = bytes[at..at + 64].iter().step_by(2).copied().take_while(|&byte| byte != 0).collect();
        name.eq_ignore_ascii_case(b"workbook") || name.eq_ignore_ascii_case(b"book")
    };
    let workbook = entries.iter().position(is_workbook)?;
    let mut repaired = bytes.to_vec();
    repaired[entries[0]..][CHILD].copy_from_slice(&u32::try_from(workbook).ok()?.to_le_bytes());
    repaired[entries[workbook]..][SIBLINGS].fill(u8::MAX);
    Some(repaired)
}

/// Where each entry of the directory starts.
fn directory(bytes: &[u8]) -> Option<Vec<usize>> {
    let size = 1_usize << bytes.get(SECTOR_SHIFT).filter(|shift| [9, 12].contains(*shift))?;
    let sectors = (bytes.len() / size).checked_sub(1)?;
    let start = |sector: usize| (sector < sectors).then(|| (sector + 1) * size);
    // A damaged chain can run in a circle.
    let lists = std::iter::successors(start(word(bytes, NEXT_LIST)?), |&at| start(word(bytes, at + size - 4)?));
    let listed = [FIRST_LIST].into_iter().chain(lists.take(sectors).map(|at| at..at + size - 4));
    let allocation: Vec<usize> = listed.flat_map(|list| list.step_by(4)).filter_map(|at| word(bytes, at)).collect();
    let next = |&sector: &usize| word(bytes, start(*allocation.get(sector / (size / 4))?)? + 4 * (sector % (size / 4)));
    let chain = std::iter::successors(word(bytes, FIRST_DIRECTORY), next).map_while(start).take(sectors);
    Some(chain.flat_map(|at| (at..at + size).step_by(ENTRY_BYTES)).collect())
}
