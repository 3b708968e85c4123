// The twin of hash_table.tn.
#include "modules/harness.h"

typedef struct {
    uint64_t key;
    long count;
} Entry;

typedef struct {
    Entry* entries;
    long capacity, used;
} Table;

static uint64_t hash(uint64_t key) {
    key = (key ^ key >> 31) * 0x9e3779b97f4a7c15;
    return key ^ key >> 29;
}

static Table make_table(long capacity) {
    Table map = {allocate(capacity * sizeof(Entry)), capacity, 0};
    return map;
}

static Entry* find(const Table* map, uint64_t key) {
    long mask = map->capacity - 1, index = hash(key) & mask;
    while (map->entries[index].key && map->entries[index].key != key) index = (index + 1) & mask;
    return &map->entries[index];
}

static void grow(Table* map) {
    Table larger = make_table(map->capacity * 2);
    for (long i = 0; i < map->capacity; i++) {
        Entry entry = map->entries[i];
        if (entry.key) *find(&larger, entry.key) = entry;
    }
    larger.used = map->used;
    *map = larger;
}

static void add(Table* map, uint64_t key) {
    if (map->used * 2 >= map->capacity) grow(map);
    Entry* entry = find(map, key);
    if (!entry->key) {
        entry->key = key;
        map->used++;
    }
    entry->count++;
}

int main(void) {
    Table counts = make_table(16);
    for (long left = read_size(); left > 0; left--) add(&counts, 1 + next_random() % 12000);
    long checksum = 0;
    for (long key = 1; key < 20000; key++) checksum += key * find(&counts, key)->count;
    report(counts.used);
    report(checksum);
    return 0;
}
