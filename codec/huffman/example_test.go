package huffman_test

import (
	"bytes"
	"fmt"
	"log"

	"hzip/codec/huffman"
)

func Example() {
	text := bytes.Repeat([]byte("go go gophers "), 100)
	coded := huffman.AppendEncode(make([]byte, 0, huffman.MaxEncodedLen(len(text))), text)

	plain := make([]byte, len(text)) // the caller keeps the length
	if err := huffman.Decode(plain, coded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(text), len(coded), bytes.Equal(plain, text))
	// Output: 1400 520 true
}

func ExamplePlan() {
	var e huffman.Plan
	for _, text := range []string{"GATTACAGATTACAGATTACA", "gopher"} {
		e.Reset([]byte(text))
		if e.Size() < len(text) {
			fmt.Println(text, "shrinks to", len(e.Append(nil)), "bytes")
		} else {
			fmt.Println(text, "is best left alone")
		}
	}
	// Output:
	// GATTACAGATTACAGATTACA shrinks to 12 bytes
	// gopher is best left alone
}

func ExampleCodes() {
	for symbol, code := range huffman.Codes([]byte("abracadabra")) {
		if code.Count > 0 {
			fmt.Printf("%c %d %0*b\n", symbol, code.Count, code.Length, code.Bits)
		}
	}
	// Output:
	// a 5 1
	// b 2 000
	// c 1 001
	// d 1 010
	// r 2 011
}
