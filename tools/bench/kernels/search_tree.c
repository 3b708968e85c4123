// The twin of search_tree.tn.
#include "modules/harness.h"

typedef struct Node {
    long key, visits;
    struct Node *left, *right;
} Node;

enum { KEYS = 8000 };

static Node** find_link(Node** link, long key) {
    for (Node* node; (node = *link) && key != node->key;) link = key < node->key ? &node->left : &node->right;
    return link;
}

static long weigh(const Node* node, long depth) {
    return node ? node->visits * depth + weigh(node->left, depth + 1) + weigh(node->right, depth + 1) : 0;
}

int main(void) {
    Node *unused = allocate(KEYS * sizeof(Node)), *root = NULL;
    for (long left = read_size(); left > 0; left--) {
        long key = next_random() % KEYS;
        Node** link = find_link(&root, key);
        if (!*link) {
            unused->key = key;
            *link = unused++;
        }
        (*link)->visits++;
    }
    report(weigh(root, 1));
    return 0;
}
