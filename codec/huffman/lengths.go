package huffman

import "math"

// leaf is count<<8 | symbol.
type leaf uint32

func (l leaf) count() uint32 { return uint32(l >> 8) }
func (l leaf) symbol() byte  { return byte(l) }

// shape holds the number of codes of each length.
type shape [maxLength + 1]int

// longest returns the greatest length in use.
func (s *shape) longest() int {
	length := maxLength
	for length > 0 && s[length] == 0 {
		length--
	}
	return length
}

// sortedLeaves returns the symbols that occur, rarest first, in one half of
// space. A radix sort has no branches to mispredict, which matters to small inputs.
func (h *histogram) sortedLeaves(space *[2][256]leaf) []leaf {
	const digitBits = 6
	from, to := &space[0], &space[1]
	used, countBits := 0, uint32(0)
	for symbol, n := range h {
		from[uint8(used)] = leaf(n<<8) | leaf(symbol)
		used += int(-n >> 31)
		countBits |= n
	}
	for shift := uint(0); countBits>>shift != 0; shift += digitBits {
		var next [1 << digitBits]uint8 // wraps only past the last leaf
		for _, l := range from[:used] {
			next[l.count()>>(shift&31)%(1<<digitBits)]++
		}
		var sum uint8
		for digit, n := range next {
			next[digit] = sum
			sum += n
		}
		for _, l := range from[:used] {
			slot := &next[l.count()>>(shift&31)%(1<<digitBits)]
			to[*slot] = l
			*slot++
		}
		from, to = to, from
	}
	return from[:used]
}

// shapeOf returns the shape of a complete code for two or more sorted leaves:
// Huffman's own if that is within maxLength, and otherwise close to the best.
func shapeOf(leaves []leaf) shape {
	s := clampedHuffmanShape(leaves)
	excess := -codeSpace
	for length, n := range s {
		excess += n * (codeSpace >> length)
	}
	for excess > 0 {
		excess -= s.lengthenCheapest(leaves, excess)
	}
	for excess < 0 {
		excess += s.shortenBest(leaves, -excess)
	}
	return s
}

// clampedHuffmanShape builds Huffman's tree and counts its leaves by depth,
// taking any deeper than maxLength to be at maxLength.
func clampedHuffmanShape(leaves []leaf) (s shape) {
	// Nodes are made in order of weight, so two queues stand in for a heap.
	// Both end in a weight that is never chosen.
	var leafWeight, nodeWeight [256 + 1]uint32
	var nodesTaken [256]uint8 // how many nodes have a parent below this one
	for i, l := range leaves {
		leafWeight[i], nodeWeight[i] = l.count(), math.MaxInt32
	}
	leafWeight[len(leaves)] = math.MaxInt32
	nextLeaf, nextNode := uint32(0), uint32(0)
	for node := range len(leaves) - 1 {
		nodesTaken[node] = uint8(nextNode)
		var weight uint32
		for range 2 {
			l, n := leafWeight[nextLeaf], nodeWeight[nextNode]
			nodeIsLighter := (n - l) >> 31
			weight += min(l, n)
			nextNode += nodeIsLighter
			nextLeaf += nodeIsLighter ^ 1
		}
		nodeWeight[node] = weight
	}
	// The nodes of one depth are neighbours, from first up to but not including end.
	first, end := len(leaves)-2, len(leaves)-1
	for depth := 1; first < end; depth++ {
		below := int(nodesTaken[first])
		s[min(depth, maxLength)] += 2*(end-first) - (first - below)
		first, end = below, first
	}
	return s
}

// lengthenCheapest adds a bit to the code where that costs least for the code
// space it frees, counting no more than the excess. It returns the space freed.
func (s *shape) lengthenCheapest(leaves []leaf, excess int) int {
	best, bestCost, bestGain := 0, 1, 0
	rarest := s[maxLength]
	for length := maxLength - 1; length > 0; length-- {
		if s[length] == 0 {
			continue
		}
		cost, gain := int(leaves[rarest].count()), min(codeSpace>>(length+1), excess)
		if cost*bestGain < bestCost*gain {
			best, bestCost, bestGain = length, cost, gain
		}
		rarest += s[length]
	}
	s[best]--
	s[best+1]++
	return codeSpace >> (best + 1)
}

// shortenBest takes a bit from the code where that saves most for the code
// space it needs, which is at most spare. It returns the space taken.
func (s *shape) shortenBest(leaves []leaf, spare int) int {
	best, bestSaving := 0, uint32(0)
	commonest := -1
	for length := maxLength; length > 1 && codeSpace>>length <= spare; length-- {
		if s[length] == 0 {
			continue
		}
		commonest += s[length]
		if saving := leaves[commonest].count() << length; saving > bestSaving {
			best, bestSaving = length, saving
		}
	}
	s[best]--
	s[best-1]++
	return codeSpace >> best
}
