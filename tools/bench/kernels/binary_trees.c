// The twin of binary_trees.tn.
#include "modules/harness.h"

typedef struct Node {
    struct Node *left, *right;
} Node;

static Node *free_list, *unused;

static Node* make_node(Node* left, Node* right) {
    Node* node = free_list;
    if (node) {
        free_list = node->left;
    } else {
        node = unused++;
    }
    node->left = left;
    node->right = right;
    return node;
}

static Node* build(long depth) {
    if (depth == 0) return make_node(NULL, NULL);
    Node* left = build(depth - 1);
    return make_node(left, build(depth - 1));
}

static long count(const Node* node) { return node->left ? 1 + count(node->left) + count(node->right) : 1; }

static void release(Node* node) {
    if (node->left) {
        release(node->left);
        release(node->right);
    }
    node->left = free_list;
    free_list = node;
}

int main(void) {
    long max_depth = read_size();
    unused = allocate(sizeof(Node) << (max_depth + 2));
    Node* long_lived = build(max_depth);
    for (long depth = 4; depth <= max_depth; depth += 2) {
        long nodes = 0;
        for (long trees = 1L << (max_depth - depth + 4); trees > 0; trees--) {
            Node* tree = build(depth);
            nodes += count(tree);
            release(tree);
        }
        report(nodes);
    }
    report(count(long_lived));
    return 0;
}
