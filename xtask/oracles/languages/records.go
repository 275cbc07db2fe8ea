package main

type Point struct {
	X int8
	Y float64
}

type Sample struct {
	Letter byte
	Action func(int) string
	Table  map[string]int
	Name   string
	Any    interface{}
	Queue  chan int
	Slice  []int
	Grid   [2][3]int16
	Ends   [2]Point
	Wave   complex64
	None   [0]int
	Flag   bool
}

var Plain = Sample{Letter: 200, Name: "name", Grid: [2][3]int16{{1, 2, 3}, {4, 5, -6}}, Ends: [2]Point{{-1, 0.5}, {2, -8}}, Flag: true}

func main() { println(Plain.Letter) }
