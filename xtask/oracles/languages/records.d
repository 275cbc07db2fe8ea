module records;

enum Level : short { low = -2, high = 9 }
struct Point { byte x; double y; }
align(1) struct Tight { align(1): ubyte kind; uint size; }

struct Sample {
    char letter;
    wchar wide;
    int[3][2] grid;
    int[] slice;
    void delegate() action;
    real precise;
    union { int number; float ratio; }
    Level level;
    Tight tight;
    Point[2] ends;
    bool flag;
}

__gshared Sample plain = {
    letter: 200, wide: 0x263a, grid: [[1, 2, 3], [4, 5, -6]], precise: 2.5, number: 7, level: Level.low,
    tight: {1, 70000}, ends: [{-1, 0.5}, {2, -8}], flag: true
};
