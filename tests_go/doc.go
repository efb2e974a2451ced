// Package enginetest tests the whole engine through package gocore, on every back end.
//
// The tests build models as trees, write them as .nl text, and compare every kind of result with a
// reference evaluator that shares no code with the engine. To try many more random models:
//
//	go test ./tests_go -run RandomModels -seeds 10000
package enginetest
