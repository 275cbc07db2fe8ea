struct Point { char x; long y; };
enum Level { low = -2, high = 300 };

struct Sample {
    char letter;
    int *pointer;
    void (*action)();
    long Point::*member;
    double ratio;
    __int24 middle;
    unsigned flags : 3;
    int step : 11;
    Level level;
    long long total;
    Point ends[2];
    short grid[2][3];
};

Sample plain = {-5, 0, 0, &Point::y, 2.5, -70000, 5, -600, low, -9, {{-1, 70000}, {2, -8}}, {{1, 2, 3}, {4, 5, -6}}};
