// Each function follows its call's manual page. A range that is not the program's is treated as the kernel treats one
// that is not mapped, whether or not the interpreter happens to keep something there.
#include "runtime/interpreter/mappings.h"

#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace tenon::interpreter {
namespace {

constexpr Address kAddressSpaceEnd = (uint64_t{1} << 47) - kPageSize;
constexpr std::string_view kNotAMapping = "the range holds memory that the program did not map";

bool is_page_range(Address begin, uint64_t size) {
    return begin % kPageSize == 0 && begin <= kAddressSpaceEnd && size <= kAddressSpaceEnd - begin;
}

/// On x86-64 a writable page is also readable.
Access access_for(uint64_t protection) {
    if ((protection & PROT_WRITE) != 0) return kReadWrite;
    return (protection & PROT_READ) != 0 ? kRead : kNoAccess;
}

bool map_if_vacant(Address begin, uint64_t size, int protection) {
    void* got = mmap(pointer_to(begin), size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (got != MAP_FAILED && address_of(got) != begin) munmap(got, size);  // Old kernels take the address as a hint.
    return address_of(got) == begin;
}

/// Whether the pages stay usable after the advice, in this process and its children.
bool is_harmless_advice(uint64_t advice) {
    return advice <= MADV_DONTNEED || advice == MADV_FREE || advice == MADV_REMOVE ||
           (advice >= MADV_DOFORK && advice <= MADV_POPULATE_WRITE);
}

/// The kernel rounds such a mapping up to whole huge pages, which is more than would be recorded.
bool maps_huge_pages(uint64_t flags, uint64_t descriptor) {
    struct statfs file_system {};
    return (flags & MAP_HUGETLB) != 0 ||
           ((flags & MAP_ANONYMOUS) == 0 && fstatfs(static_cast<int>(descriptor), &file_system) == 0 &&
            file_system.f_type == HUGETLBFS_MAGIC);
}

}  // namespace

int64_t call_kernel(uint32_t number, const CallArguments& arguments) {
    const auto& [first, second, third, fourth, fifth, sixth] = arguments;
    const int64_t result = syscall(number, first, second, third, fourth, fifth, sixth);
    return result == -1 ? -errno : result;
}

Mappings::~Mappings() {
    if (break_start_ != 0) munmap(pointer_to(break_start_ - kPageSize), kPageSize);
}

Mappings::Answer Mappings::carry_out(uint32_t number, const CallArguments& arguments, Site site) {
    site_ = site;
    switch (number) {
    case SYS_mmap: return map(arguments);
    case SYS_mremap: return remap(arguments);
    case SYS_brk: return move_break(arguments[0]);
    case SYS_munmap:
        if (arguments[1] == 0 || !is_page_range(arguments[0], arguments[1])) return {-EINVAL};
        return unmap({arguments[0], arguments[0] + round_up(arguments[1], kPageSize)});
    default: return use_pages(number, arguments);
    }
}

uint64_t Mappings::growth(uint32_t number, const CallArguments& arguments) const {
    const auto excess = [](uint64_t size, uint64_t old_size) { return size > old_size ? size - old_size : 0; };
    switch (number) {
    case SYS_mmap: return arguments[1];
    case SYS_mremap: return excess(arguments[2], (arguments[3] & MREMAP_DONTUNMAP) != 0 ? 0 : arguments[1]);
    case SYS_brk: return break_ == 0 ? 0 : excess(arguments[0], break_);
    default: return 0;
    }
}

const Site* Mappings::unmapped_at(Address address) const {
    for (const Unmapping& unmapping : recent_unmappings_) {
        if (address >= unmapping.range.begin && address < unmapping.range.end) return &unmapping.site;
    }
    return nullptr;
}

Mappings::Answer Mappings::map(CallArguments arguments) {
    const Address wanted = arguments[0];
    const uint64_t flags = arguments[3];
    if ((flags & MAP_GROWSDOWN) != 0) return {0, "MAP_GROWSDOWN is not supported"};
    if (maps_huge_pages(flags, arguments[4])) return {0, "huge pages are not supported"};
    if (arguments[1] == 0 || arguments[1] > kAddressSpaceEnd) return {arguments[1] == 0 ? -EINVAL : -ENOMEM};
    const uint64_t size = round_up(arguments[1], kPageSize);

    std::vector<Range> claimed;
    const bool replaces = (flags & MAP_FIXED) != 0 && (flags & MAP_FIXED_NOREPLACE) == 0;
    if (replaces && !is_page_range(wanted, size)) return {wanted % kPageSize != 0 ? -EINVAL : -ENOMEM};
    if (replaces && !claim({wanted, wanted + size}, claimed)) return {0, kNotAMapping};

    // An unmapped page after each mapping keeps an overrun from landing in the next one. The kernel allows a process
    // only so many separate mappings, so a program that has very many goes without.
    const bool is_private = (flags & (MAP_ANONYMOUS | MAP_SHARED)) == MAP_ANONYMOUS;
    const bool leaves_gap =
        is_private && wanted == 0 && (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) == 0 && memory_.region_count() < 16384;
    if (leaves_gap) arguments[1] = size + kPageSize;
    const int64_t result = call_kernel(SYS_mmap, arguments);
    if (result < 0) {
        if (replaces) abandon({wanted, wanted + size}, claimed);
        return {result};
    }
    const Address begin = result;
    if (leaves_gap) munmap(pointer_to(begin + size), kPageSize);
    // Shared anonymous memory is a file to the kernel: growing the mapping does not grow what is behind it.
    record({begin, begin + size}, access_for(arguments[2]), is_private ? Region::Kind::Anonymous : Region::Kind::File);
    return {result};
}

Mappings::Answer Mappings::unmap(Range range) {
    if (memory_.overlaps_block(range.begin, range.end)) return {0, kNotAMapping};
    for (const Region* region : memory_.regions_in(range.begin, range.end)) {
        const Address begin = std::max(range.begin, region->begin);
        if (munmap(pointer_to(begin), std::min(range.end, region->end) - begin) != 0) {
            const int error = errno;
            forget({range.begin, begin});
            return {-error};
        }
    }
    forget(range);
    return {0};
}

Mappings::Answer Mappings::remap(const CallArguments& arguments) {
    const auto& [old_begin, old_bytes, new_bytes, flags, target, unused] = arguments;
    if (!is_page_range(old_begin, old_bytes) || new_bytes == 0 || new_bytes > kAddressSpaceEnd) return {-EINVAL};
    const Range old{old_begin, old_begin + round_up(old_bytes, kPageSize)};
    const uint64_t new_size = round_up(new_bytes, kPageSize);
    if (memory_.overlaps_block(old.begin, old.end + (old_bytes == 0 ? 1 : 0))) return {0, kNotAMapping};
    if (memory_.region_at(old.begin) == nullptr || !is_mapped(old)) return {-EFAULT};

    const Region source = *memory_.region_at(old.begin);
    for (const Region* region : memory_.regions_in(old.begin, std::min(old.end, old.begin + new_size))) {
        if (region->access != source.access || region->kind != source.kind) return {-EFAULT};
    }
    std::vector<Range> claimed;
    if ((flags & MREMAP_FIXED) != 0) {
        if (!is_page_range(target, new_size)) return {-EINVAL};
        if (!claim({target, target + new_size}, claimed)) return {0, kNotAMapping};
    }
    const int64_t result = call_kernel(SYS_mremap, arguments);
    if (result < 0) {
        if ((flags & MREMAP_FIXED) != 0) abandon({target, target + new_size}, claimed);
        abandon(old, {});
        return {result};
    }
    if ((flags & MREMAP_DONTUNMAP) == 0) forget(old);
    record({static_cast<Address>(result), result + new_size}, source.access, source.kind);
    return {result};
}

/// mprotect, madvise, msync, mincore, mlock and munlock.
Mappings::Answer Mappings::use_pages(uint32_t number, const CallArguments& arguments) {
    const bool locks = number == SYS_mlock || number == SYS_munlock;
    if (locks && memory_.allows(arguments[0], arguments[1], kRead)) return {call_kernel(number, arguments)};
    const uint64_t slack = locks ? arguments[0] % kPageSize : 0;
    const Address begin = arguments[0] - slack;
    if (begin % kPageSize != 0) return {-EINVAL};
    if (!is_page_range(begin, arguments[1])) return {-ENOMEM};
    const Range range{begin, begin + round_up(arguments[1] + slack, kPageSize)};
    if (range.begin == range.end) return {0};
    if (memory_.overlaps_block(range.begin, range.end)) {
        // Whole pages of a heap block or an array may be given advice, but keep their protection.
        const bool is_allowed = number != SYS_mprotect && memory_.allows(begin, range.end - begin, kReadWrite);
        if (!is_allowed) return {0, kNotAMapping};
    } else if (!is_mapped(range)) {
        return {-ENOMEM};
    }
    if (number == SYS_madvise && !is_harmless_advice(arguments[2])) return {0, "that advice is not supported"};
    if (number != SYS_mprotect) return {call_kernel(number, arguments)};

    // One region at a time, so that the record stays true if the kernel stops part of the way.
    for (const Region* region : memory_.regions_in(range.begin, range.end)) {
        const Range part{std::max(range.begin, region->begin), std::min(range.end, region->end)};
        const int64_t result = call_kernel(number, {part.begin, part.end - part.begin, arguments[2]});
        if (result < 0) return {result};
        record(part, access_for(arguments[2]), region->kind);
    }
    return {0};
}

/// The process's real break belongs to the interpreter's allocator, so the program gets one of its own, in a part of
/// the address space that the kernel leaves empty. A page just below it marks the place as taken.
Mappings::Answer Mappings::move_break(Address wanted) {
    constexpr Address kFirstPlace = uint64_t{0x20} << 40;
    constexpr uint64_t kRoom = uint64_t{1} << 36;
    if (break_start_ == 0) wanted = 0;  // The program cannot know where its break is until it has asked.
    for (Address place = kFirstPlace; break_start_ == 0; place += kRoom) {
        if (place == 2 * kFirstPlace) return {0, "there is no room for the program's break"};
        if (map_if_vacant(place, kPageSize, PROT_NONE)) break_ = break_start_ = place + kPageSize;
    }
    if (wanted < break_start_ || wanted > kAddressSpaceEnd) return {static_cast<int64_t>(break_)};
    const Address old_end = round_up(break_, kPageSize);
    const Address new_end = round_up(wanted, kPageSize);
    if (new_end > old_end) {
        if (!map_if_vacant(old_end, new_end - old_end, PROT_READ | PROT_WRITE)) return {static_cast<int64_t>(break_)};
        const Region* below = memory_.region_at(old_end - 1);
        const bool extends = below != nullptr && below->access == kReadWrite && below->kind == Region::Kind::Anonymous;
        record({extends ? below->begin : old_end, new_end}, kReadWrite, Region::Kind::Anonymous);
    } else if (new_end < old_end) {
        unmap({new_end, old_end});
    }
    break_ = wanted;
    return {static_cast<int64_t>(break_)};
}

/// Maps the parts of `range` that are not yet the program's, so that replacing it cannot harm the interpreter.
bool Mappings::claim(Range range, std::vector<Range>& claimed) {
    if (memory_.overlaps_block(range.begin, range.end)) return false;
    std::vector<Range> gaps;
    Address next = range.begin;
    for (const Region* region : memory_.regions_in(range.begin, range.end)) {
        if (next < region->begin) gaps.push_back({next, region->begin});
        next = region->end;
    }
    if (next < range.end) gaps.push_back({next, range.end});
    for (const Range& gap : gaps) {
        if (!map_if_vacant(gap.begin, gap.end - gap.begin, PROT_NONE)) {
            abandon(range, claimed);
            return false;
        }
        claimed.push_back(gap);
    }
    return true;
}

/// Undoes `claim`. A call that fails may already have unmapped what it was to replace, so the kernel is asked what is
/// left.
void Mappings::abandon(Range range, const std::vector<Range>& claimed) {
    for (const Range& gap : claimed) munmap(pointer_to(gap.begin), gap.end - gap.begin);
    for (const Region* region : memory_.regions_in(range.begin, range.end)) {
        const Range part{std::max(range.begin, region->begin), std::min(range.end, region->end)};
        if (call_kernel(SYS_msync, {part.begin, part.end - part.begin, MS_ASYNC}) == -ENOMEM) unmap(part);
    }
}

bool Mappings::is_mapped(Range range) {
    Address next = range.begin;
    for (const Region* region : memory_.regions_in(range.begin, range.end)) {
        if (region->begin > next) return false;
        next = region->end;
    }
    return next >= range.end;
}

void Mappings::record(Range range, Access access, Region::Kind kind) {
    mapped_bytes_ += range.end - range.begin - memory_.remove_regions(range.begin, range.end);
    memory_.add_region(range.begin, range.end, access, kind);
}

void Mappings::forget(Range range) {
    if (range.begin == range.end) return;
    mapped_bytes_ -= memory_.remove_regions(range.begin, range.end);
    recent_unmappings_.push_front({range, site_});
    if (recent_unmappings_.size() > 1024) recent_unmappings_.pop_back();
}

}  // namespace tenon::interpreter
