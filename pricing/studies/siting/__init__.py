"""Where can a load or a plant connect, and which rating is worth raising?"""
