#!/usr/bin/env node
import "#dlicfg";
