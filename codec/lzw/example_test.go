package lzw_test

import (
	"fmt"
	"log"

	"hzip/codec/lzw"
)

func Example() {
	src := []byte("TOBEORNOTTOBEORTOBEORNOT")
	var encoder lzw.Encoder
	coded := encoder.Append(nil, src)
	fmt.Printf("% x\n", coded)

	var decoder lzw.Decoder
	decoded := make([]byte, len(src))
	if err := decoder.Decode(decoded, coded); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", decoded)
	// Output:
	// 0d 18 10 54 4f 42 45 4f 52 4e 4f 54 f7 f8 f9 fd f6 f7 f8 7f
	// TOBEORNOTTOBEORTOBEORNOT
}
