package content

import (
	"slices"
	"sync"
)

const maxCachedBlocks = 256

// Cache holds the blocks that were used last. It is safe for concurrent use.
type Cache struct {
	// Limit is how many bytes it keeps beside the latest block.
	Limit int64

	mutex  sync.Mutex
	blocks []*Block // the latest last
	size   int64
}

// Get returns the block that holds position, or else the one that miss gives,
// which may be nil. The caller must release it.
func (c *Cache) Get(position int64, miss func() (*Block, error)) (*Block, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, block := range slices.Backward(c.blocks) {
		if block.Holds(position) {
			c.blocks = append(slices.Delete(c.blocks, i, i+1), block)
			block.Hold()
			return block, nil
		}
	}
	block, err := miss()
	if block == nil || err != nil {
		return nil, err
	}
	for c.size > c.Limit || len(c.blocks) == maxCachedBlocks {
		c.remove(0)
	}
	c.blocks, c.size = append(c.blocks, block), c.size+block.Length
	block.Hold()
	return block, nil
}

// Forget drops a block, so that the next Get reads it afresh.
func (c *Cache) Forget(block *Block) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if i := slices.Index(c.blocks, block); i >= 0 {
		c.remove(i)
	}
}

func (c *Cache) remove(i int) {
	c.size -= c.blocks[i].Length
	c.blocks[i].Release()
	c.blocks = slices.Delete(c.blocks, i, i+1)
}
